"""The same events through HTTP and through Kafka must end the same way."""

import codecs
import json
from datetime import UTC, datetime
from decimal import Decimal

from tests.support.decisions import ABSENT, encoded, event

ROWS = "SELECT * FROM transactions ORDER BY transaction_id"
RULES = "SELECT rule_id, rule_version, priority FROM transaction_rule_matches ORDER BY 1, 2"
NUMERIC_ID = "4000000000000002"


async def test_valid_events_are_stored_exactly_and_normalized(path, sql):
    await path.start()
    rule = {"rule_id": "r", "rule_version": 1, "priority": 5}
    inside = {"occurred_at": "2026-01-15T12:30:00+02:00", "currency": "eur", "country": "de"}
    large = Decimal("999999999999999999.10")
    assert (
        await path.send(
            codecs.BOM_UTF8 + encoded(event("a")),
            event("b", {**inside, "amount": large}, occurred_at=ABSENT, matched_rules=ABSENT),
            event(
                "c", {"amount": 0}, decision=None, decision_reason=None, matched_rules=[], new=[1]
            ),
            event("d", event_version="1.7", matched_rules=[rule, {**rule, "priority": 6}] * 50),
        )
        == [None] * 4
    )
    a, b, c, _ = await sql.rows(ROWS)
    assert (a["amount"], a["card_id"], a["ip"]) == (
        Decimal("99.99"),
        "tok_visa_abc123",
        "192.168.1.1",
    )
    assert (a["card_last4"], a["raw_payload"], a["ingestion_source"]) == (None, None, path.source)
    assert (str(b["amount"]), b["currency"], b["country"]) == (str(large), "EUR", "DE")
    assert a["occurred_at"] == b["occurred_at"] == datetime(2026, 1, 15, 10, 30, tzinfo=UTC)
    assert (c["amount"], c["decision"]) == (0, None)
    assert [tuple(row.values()) for row in await sql.rows(RULES)] == [
        ("r", 1, 5),
        ("rule_001", 1, 100),
    ]


async def test_invalid_events_name_the_field_and_never_its_value(path, sql):
    rule = {"rule_id": "r", "rule_version": 1}
    required = ("transaction_id", "occurred_at")
    cases = [
        *((f"{name} is required", event(**{name: ABSENT})) for name in required),
        *(
            (f"transaction.{name} is required", event(transaction={name: ABSENT}))
            for name in ("card_id", "amount", "currency", "country")
        ),
        ("event_version", event(event_version="2.0")),
        ("transaction_id", event(" ")),
        ("transaction_id", event("secret" * 50)),
        ("card_id must match", event(transaction={"card_id": "secret"})),
        ("decision must be null or one of", event(decision="secret - at `$.x`")),
        ("decision_reason must be null or one of", event(decision_reason="secret")),
        ("both be null", event(decision=None)),
        *(
            ("transaction.amount", event(transaction={"amount": amount}))
            for amount in ("secret", "NaN", 10**18, Decimal("1e999999"), Decimal("1e-99"), True)
        ),
        ("occurred_at has no offset", event(occurred_at="2026-01-15T10:30:00")),
        ("occurred_at", event(occurred_at="0001-01-01T00:00:00+05:00")),
        ("transaction.currency", event(transaction={"currency": "secret"})),
        ("transaction.country", event(transaction={"country": "U1"})),
        ("matched_rules", event(matched_rules=[rule] * 101)),
        ("matched_rules[0].rule_id is required", event(matched_rules=[{"rule_version": 1}])),
        ("rule_version", event(matched_rules=[{**rule, "rule_version": Decimal("1.5")}])),
        ("both be null", event(decision_reason=ABSENT)),
        ("decision must be null or one of", event(decision="OTHER")),
        ("ISO 4217", event(transaction={"currency": 1})),
        ("ISO 3166", event(transaction={"country": "XXQ"})),
        ("occurred_at is not a time", event(occurred_at="2026-01-15")),
        ("occurred_at is not a time", event(occurred_at=20260115)),
        ("data is not valid JSON", {"specversion": "1.0", "data": "secret"}),
        ("rule_version", event(matched_rules=[{**rule, "rule_version": 2**31}])),
        ("merchant_id must not hold a NUL", event(transaction={"merchant_id": "secret\0"})),
        ("rule_id must not hold a NUL", event(matched_rules=[{**rule, "rule_id": "\0"}])),
        ("not valid JSON", encoded(event()).replace(b"merch_123", b"\\ud800")),
        ("not valid JSON", b'{"secret'),
        ("not valid JSON", b""),
        ("UTF-8", encoded(event()).replace(b"merch_123", b"\xff")),
        ("Expected `object`", b'["secret"]'),
        ("nested", b'{"a":' + b"[" * 200_000),
    ]
    await path.start()
    outcomes = await path.send(*(sent for _, sent in cases), event("good"))
    assert outcomes.pop() is None
    for (words, _), (code, message) in zip(cases, outcomes, strict=True):
        assert (code, words in message, "secret" in message) == ("SCHEMA_INVALID", True, False), (
            message
        )
    assert await sql.column("SELECT transaction_id FROM transactions") == ["good"]


async def test_a_repeat_updates_only_metadata_and_a_conflict_touches_nothing(path, sql):
    await path.start()
    another_rule = [{"rule_id": "rule_001", "rule_version": 2}]
    same = {"amount": Decimal("99.990"), "mcc": "1"}
    changes = {
        "amount": 1,
        "currency": "EUR",
        "country": "DE",
        "merchant_id": None,
        "card_id": "tok_",
    }
    refused = {"trace_id": "refused", "matched_rules": [{"rule_id": "x", "rule_version": 1}]}
    conflicts = [
        *(event(transaction={name: value}, **refused) for name, value in changes.items()),
        event(occurred_at="2026-01-15T10:30:01Z", **refused),
        event(decision="APPROVE", **refused),
        event(decision_reason="MANUAL_REVIEW", **refused),
    ]
    outcomes = await path.send(
        event(trace_id="first"),
        *conflicts,
        event(transaction=same, trace_id="second", matched_rules=another_rule),
        event(),
    )
    assert [outcome and outcome[0] for outcome in outcomes] == [None, *["CONFLICT"] * 8, None, None]
    (row,) = await sql.rows(ROWS)
    assert (str(row["amount"]), row["mcc"], row["trace_id"]) == ("99.99", "5411", "second")
    assert [(r["rule_id"], r["rule_version"]) for r in await sql.rows(RULES)] == [
        ("rule_001", 1),
        ("rule_001", 2),
    ]


async def test_the_trace_id_falls_back_to_the_headers_and_size_is_limited(path, sql):
    await path.start()
    both = {"X-Request-ID": "request", "X-Correlation-ID": "correlation"}
    await path.send(event("a", trace_id="own"), event("b", trace_id=""), headers=both)
    (_, (code, _)) = await path.send(
        event("c"), event("d", padding="x" * 1024 * 1024), headers={"x-request-id": "request"}
    )
    assert [row["trace_id"] for row in await sql.rows(ROWS)] == ["own", "correlation", "request"]
    assert code == "PAYLOAD_TOO_LARGE"


async def test_token_plus_last4_requires_and_stores_it(path, sql):
    await path.start(cardIdentifierMode="TOKEN_PLUS_LAST4")
    bad = [event("b", {"card_last4": value}) for value in (ABSENT, "42", "42a2", 4242, "4242\n")]
    stored, *refused = await path.send(event("a"), *bad)
    assert (stored, {code for code, _ in refused}) == (None, {"SCHEMA_INVALID"})
    assert [row["card_last4"] for row in await sql.rows(ROWS)] == ["4242"]


async def test_the_raw_payload_is_allowlisted_bounded_and_without_last4(path, sql, logs):
    await path.start(enableRawPayload=True, rawPayloadAllowlist="amount, card_last4,more")
    payload = {"amount": Decimal("1.10"), "name": "x", "card_last4": "4242"}
    outcomes = await path.send(
        event(
            "a",
            raw_payload={
                **payload,
                "more": [{"cardLast4": "4242", "card_last4": "4242", "mcc": "1"}],
            },
        ),
        event("b", raw_payload={"more": "x" * 65536}),
        event("c", raw_payload={"more": Decimal("0.4111111111111111")}),
        event("d", raw_payload={"more": {"\0": 1}}),
        event("e", raw_payload={"more": Decimal("1e999999")}),
    )
    assert [outcome and outcome[0] for outcome in outcomes] == [None] * 3 + ["SCHEMA_INVALID"] * 2
    kept, *dropped = (row["raw_payload"] for row in await sql.rows(ROWS))
    assert json.loads(kept, parse_float=str) == {"amount": "1.10", "more": [{"mcc": "1"}]}
    assert dropped == [None, None]
    assert [line["transaction_id"] for line in logs("decision.raw_payload_dropped")] == ["b", "c"]


async def test_an_exempt_field_may_hold_a_numeric_id_and_the_refusal_says_how(path):
    await path.start(panExemptFields=["transaction_id"])
    stored, (code, message) = await path.send(event(NUMERIC_ID), event("b", {"mcc": NUMERIC_ID}))
    assert (stored, code) == (None, "PAN_DETECTED")
    assert message.endswith("add transaction.mcc to decisions.panExemptFields.")


async def test_an_event_that_the_database_refuses_is_isolated(path, sql):
    await sql.run("ALTER TABLE transactions ADD CONSTRAINT picky CHECK (transaction_id <> 't3')")
    await path.start()
    outcomes = await path.send(*(event(f"t{number}") for number in range(8)))
    assert outcomes.pop(3) == (
        "SCHEMA_INVALID",
        "The database refused the event: CheckViolationError on picky",
    )
    assert (outcomes, len(await sql.rows(ROWS))) == ([None] * 7, 7)
