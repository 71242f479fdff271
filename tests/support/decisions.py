from decimal import Decimal

from domain.formats.json import encode_json

ABSENT = object()

# The numbers that the card networks publish for testing.
TEST_CARDS = [
    *("4111111111111111", "4242424242424242", "4222222222222", "4917610000000000003"),
    *("5555555555554444", "5105105105105100", "2223003122003222", "378282246310005"),
    *("371449635398431", "6011111111111117", "6011000990139424", "3530111333300000"),
    *("3566002020360505", "30569309025904", "38520000023237", "36227206271667"),
    *("6200000000000005", "6205500000000000004", "6759649826438453"),
]


def event(name="txn_12345", transaction=None, **top):
    """The contract's example, with changes. ABSENT removes a field."""

    def changed(fields, changes):
        return {key: value for key, value in (fields | changes).items() if value is not ABSENT}

    payment = {
        "card_id": "tok_visa_abc123",
        "card_last4": "4242",
        "card_network": "VISA",
        "amount": Decimal("99.99"),
        "currency": "USD",
        "country": "US",
        "merchant_id": "merch_123",
        "mcc": "5411",
        "ip": "192.168.1.1",
    }
    matched = {"rule_id": "rule_001", "rule_version": 1, "priority": 100}
    example = {
        "event_version": "1.0",
        "transaction_id": name,
        "occurred_at": "2026-01-15T10:30:00Z",
        "produced_at": "2026-01-15T10:30:01Z",
        "transaction": changed(payment, transaction or {}),
        "decision": "DECLINE",
        "decision_reason": "RULE_MATCH",
        "matched_rules": [{**matched, "matched_at": "2026-01-15T10:30:00.500Z"}],
        "raw_payload": {"transaction_id": name, "amount": Decimal("99.99"), "currency": "USD"},
    }
    return changed(example, top)


def encoded(event):
    return event if isinstance(event, bytes | None) else encode_json(event)


async def post(gateway, event, headers=None):
    return await gateway.post("/v1/decision-events", content=encoded(event), headers=headers)
