"""Valid requests to send to a gateway."""

from decimal import Decimal
from typing import Any

from domain.formats.json import encode_json

ABSENT = object()
EXPORT_DAY = 20240202


def event(
    name: str = "txn_12345", transaction: dict[str, Any] | None = None, **top: Any
) -> dict[str, Any]:
    """The contract's example of a decision event, with changes. ABSENT removes a field."""

    def changed(fields: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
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


def encoded(event: object) -> bytes | None:
    return event if isinstance(event, bytes | None) else encode_json(event)


def export_request(*keys: str, day: int = EXPORT_DAY) -> dict[str, Any]:
    """The body of `POST /jobs`, with one input for each key."""
    inputs = [{"indexKey": key, "effectiveDate": day, "asofindicator": "CLS"} for key in keys]
    return {"inputs": inputs}
