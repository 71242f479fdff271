"""Events as rule engines, serializers and pipelines really write them, on both paths."""

import base64
from datetime import UTC, datetime
from decimal import Decimal

from tests.support.decisions import ABSENT, encoded, event

ROWS = "SELECT * FROM transactions ORDER BY transaction_id"
RULES = "SELECT * FROM transaction_rule_matches ORDER BY transaction_id, rule_id"
EVALUATIONS = """{ decision(transactionId: "t") {
  occurredAt decision matchedRules { ruleId }
  evaluations { type occurredAt decision decisionReason rulesetKey } } }"""
AUTH = event("t", evaluation_type="AUTH", ruleset_key="FIRST")
LATER = {
    "evaluation_type": "monitoring",
    "occurred_at": "2026-01-15T10:31:00Z",
    "decision": "APPROVE",
    "decision_reason": "DEFAULT_ALLOW",
    "ruleset_key": "SECOND",
    "matched_rules": [{"rule_id": "watch"}],
}


def codes(outcomes):
    return [outcome and outcome[0] for outcome in outcomes]


async def rows_without_their_own_values(sql):
    own = ("transaction_id", "created_at", "updated_at", "arrival")
    return [
        [
            {name: value for name, value in row.items() if name not in own}
            for row in await sql.rows(q)
        ]
        for q in (ROWS, RULES)
    ]


async def test_a_further_evaluation_adds_its_rules_and_changes_no_business_field(path):
    await path.start()
    refused = {**LATER, "matched_rules": [{"rule_id": "refused"}]}
    outcomes = await path.send(
        AUTH,
        event("t", {"amount": 1}, **refused),
        event("t", {"card_id": "tok_other"}, **refused),
        event("t", {"merchant_id": ABSENT}, **LATER),
        event("t", **LATER),
        AUTH,
        event("t", **{**refused, "decision": "DECLINE"}),
        event("t", **{**refused, "evaluation_type": "AUTH"}),
        event("t", **{**refused, "evaluation_type": ABSENT}),
    )
    assert codes(outcomes) == [None, "CONFLICT", "CONFLICT", None, None, None, *["CONFLICT"] * 3]
    stored = await path.gateway.data(EVALUATIONS)
    assert (stored["occurredAt"][:19], stored["decision"]) == ("2026-01-15T10:30:00", "DECLINE")
    assert [rule["ruleId"] for rule in stored["matchedRules"]] == ["rule_001", "watch"]
    assert [(*each.values(),) for each in stored["evaluations"]] == [
        ("AUTH", "2026-01-15T10:30:00Z", "DECLINE", "RULE_MATCH", "FIRST"),
        ("MONITORING", "2026-01-15T10:31:00Z", "APPROVE", "DEFAULT_ALLOW", "SECOND"),
    ]


async def test_a_row_stored_without_a_type_takes_its_repeat_and_its_monitoring_event(path, sql):
    await path.start()
    await path.send(event("t", {"merchant_id": ""}))
    await sql.run("UPDATE transactions SET merchant_id = ''")  # as format version 1 stored it
    typed = [
        event("t", {"merchant_id": ""}, evaluation_type=each) for each in ("AUTH", "MONITORING")
    ]
    assert await path.send(*typed) == [None, None]
    stored = await path.gateway.data(EVALUATIONS)
    assert [each["type"] for each in stored["evaluations"]] == [None, "MONITORING"]


async def test_keep_first_updates_only_the_metadata_and_counts(path, sql):
    await path.start(onConflict="keepFirst")
    other = event("t", {"amount": 1}, trace_id="second", matched_rules=[{"rule_id": "x"}])
    assert await path.send(event("t"), other, event("t")) == [None] * 3
    (row,) = await sql.rows(ROWS)
    assert (row["amount"], row["trace_id"]) == (Decimal("99.99"), "second")
    assert [rule["rule_id"] for rule in await sql.rows(RULES)] == ["rule_001"]
    assert await path.gateway.metric("crossdock_decision_conflicts_kept_first_total") == 1


async def test_what_describes_a_rule_and_a_ruleset_is_stored_and_served(path):
    await path.start()
    rule = {"rule_name": "N" * 300, "rule_type": "T", "rule_action": "A", "reason_code": "C"}
    rules = [
        {"rule_id": "a", "severity": 5, **rule},
        {"rule_id": "b", "rule_version": Decimal("1.0")},
    ]
    labels = {"ruleset_key": "K", "ruleset_version": 42, "risk_level": "HIGH"}
    odd = {"ruleset_key": "\0", "ruleset_version": "2026.1", "risk_level": {"score": 1}}
    sent = [event("a", matched_rules=rules, **labels), event("b", matched_rules=["c"], **odd)]
    assert await path.send(*sent) == [None, None]
    found = await path.gateway.data("""{ decisions { nodes {
      rulesetKey rulesetVersion rulesetVersionLabel riskLevel
      matchedRules { ruleId ruleVersion ruleName ruleType ruleAction severity reasonCode } } } }""")
    b, a = (list(node.values()) for node in found["nodes"])
    assert (a[:4], b[:4]) == (["K", 42, "42", "HIGH"], [None, None, "2026.1", None])
    assert [list(rule.values()) for rule in a[4] + b[4]] == [
        ["a", 0, "N" * 300, "T", "A", "5", "C"],
        ["b", 1, None, None, None, None, None],
        ["c", 0, None, None, None, None, None],
    ]


async def test_a_teams_own_words_are_served_as_other(path):
    await path.start(extraOutcomes=["challenge", "STEP_UP"], extraReasons="MODEL")
    words = [("review", "manual_review"), ("Challenge", "model"), ("STEP_UP", "RULE_MATCH")]
    sent = [event(word, decision=word, decision_reason=reason) for word, reason in words]
    *stored, (_, message) = await path.send(*sent, event("x", decision="HOLD"))
    assert (stored, "decisions.extraOutcomes" in message) == ([None] * 3, True)
    fields = "nodes { decision decisionCode decisionReason reasonCode }"
    other = await path.gateway.data(f"{{ decisions(decision: OTHER) {{ {fields} }} }}")
    assert [list(node.values()) for node in other["nodes"]] == [
        ["OTHER", "STEP_UP", "RULE_MATCH", "RULE_MATCH"],
        ["OTHER", "CHALLENGE", "OTHER", "MODEL"],
    ]
    day = 'from: "2026-01-15T00:00:00Z", to: "2026-01-16T00:00:00Z"'
    stats = await path.gateway.data(f"{{ decisionStats({day}) {{ decision count }} }}")
    assert stats == [{"decision": "OTHER", "count": 2}, {"decision": "REVIEW", "count": 1}]


async def test_left_out_and_unset_values_are_null(path, sql):
    await path.start()
    absent = dict.fromkeys(("decision", "decision_reason", "event_version", "produced_at"), ABSENT)
    sent = [event("absent", dict.fromkeys(("mcc", "ip"), ABSENT), **absent, matched_rules=["r"])]
    for time in ("0001-01-01T00:00:00Z", "0001-01-01T00:00:00", "1970-01-01T00:00:00Z", "", 0):
        unset = {"decision": "", "decision_reason": "", "produced_at": time, "trace_id": ""}
        rules = [{"rule_id": "r", "matched_at": time, "rule_name": ""}]
        inner = {"mcc": "", "ip": "", "occurred_at": "2026-01-15T10:30:00Z"}
        sent.append(event(f"u{time}", inner, **unset, matched_rules=rules, occurred_at=time))
    assert await path.send(*sent) == [None] * len(sent)
    rows, rules = await rows_without_their_own_values(sql)
    assert (rows, rules) == ([rows[0]] * len(sent), [rules[0]] * len(sent))
    assert (rows[0]["event_version"], rows[0]["decision"], rows[0]["mcc"]) == ("1.0", None, None)


async def test_every_spelling_and_envelope_stores_the_same_row(path, sql):
    await path.start(assumeTimeZone="Europe/Berlin")

    def usual(name, payment=None, **top):
        return event(name, {"mcc": "0742", "merchant_id": "123", **(payment or {})}, **top)

    def camel(value):
        if isinstance(value, dict):
            names = (name[0] + name.title().replace("_", "")[1:] for name in value)
            return dict(zip(names, map(camel, value.values()), strict=True))
        return list(map(camel, value)) if isinstance(value, list) else value

    def cloud(**content):
        return {"specversion": "1.0", "id": "1", "source": "/engine", "type": "decision", **content}

    amount = {"field": "amount", "type": "bytes", "parameters": {"scale": "2"}}
    amount["name"] = "org.apache.kafka.connect.data.Decimal"
    connect = {"type": "struct", "fields": [{"field": "transaction", "fields": [amount]}]}
    times = (
        *("2026-01-15T11:30:00", "2026-01-15 10:30:00 UTC", "2026-01-15T11:30+01:00[Europe/Paris]"),
        *("2026-01-15T05:30:00.000-0500", Decimal("1768473000.000000000"), 1768473000_000),
        *("2026-01-15T05:30:00[America/New_York]", "2026-01-15 10:30:00 +0000 UTC"),
        *("1768473000000", "/Date(1768473000000+0100)/", {"seconds": 1768473000}),
    )
    sent = [
        usual("usual"),
        usual("numbers", {"mcc": 742, "merchant_id": 123, "currency": 840, "country": 840}),
        usual("codes", {"currency": "840", "country": "usa"}, event_version=1),
        usual("ip", {"ip": ABSENT, "ip_address": "192.168.1.1"}, decision="decline"),
        usual(77),
        usual("own", traceId={"span": 1}),
        camel(usual("camel")),
        usual("go", {"merchant_id": ABSENT, "merchantID": "123"}, decision_reason="RuleMatch"),
        {name.title().replace("_", ""): value for name, value in usual("pascal").items()},
        usual("payload as text", raw_payload='{"amount": 1}'),
        *(usual(f"time {number}", occurred_at=time) for number, time in enumerate(times)),
        cloud(data=usual("cloud")),
        cloud(data=encoded(usual("cloud text")).decode()),
        cloud(data_base64=base64.b64encode(encoded(usual("cloud base64"))).decode()),
        {"schema": None, "payload": cloud(data=usual("both"))},
        {"schema": connect, "payload": usual("connect", {"amount": "Jw8="})},
        b"\0\0\0\0\7" + encoded(usual("framed")),
    ]
    assert await path.send(*sent) == [None] * len(sent)
    rows, rules = await rows_without_their_own_values(sql)
    assert (rows, rules) == ([rows[0]] * len(sent), [rules[0]] * len(sent))
    assert (rows[0]["occurred_at"], rows[0]["mcc"], rows[0]["amount"]) == (
        datetime(2026, 1, 15, 10, 30, tzinfo=UTC),
        "0742",
        Decimal("99.99"),
    )


async def test_a_time_that_the_assumed_zone_leaves_open_is_refused(path):
    await path.start(assumeTimeZone="Europe/Berlin")
    times = ("2026-10-25T02:30:00", "2026-03-29T02:30:00")
    outcomes = await path.send(*(event(occurred_at=time) for time in times))
    assert ["clock change" in message for _, message in outcomes] == [True, True]


async def test_what_only_resembles_a_card_number_is_stored(path):
    await path.start()
    lookalikes = {
        "phone": "+4915100000012",
        "iban": "DE95 4111 1111 1111 1111 00",
        "score": "0.4111111111111111",
    }
    cards = [{"phone": "+378282246310005"}, {"chip": "4111111111111111D28121010000000000000F"}]
    outcomes = await path.send(event(context=lookalikes), *(event(context=each) for each in cards))
    assert codes(outcomes) == [None, "PAN_DETECTED", "PAN_DETECTED"]


async def test_text_that_an_array_treats_specially_is_stored_as_sent(path, sql):
    await path.start()
    texts = ["null", "NULL", " a, b ", "{a}", 'say "a"', "a\\", "a\\n", "a\n\tb", "é\u2028"]
    sent = [event(text, {"merchant_id": text}, matched_rules=[text]) for text in texts]
    assert await path.send(*sent) == [None] * len(sent)
    stored = await sql.rows(
        "SELECT merchant_id, rule_id FROM transactions JOIN transaction_rule_matches"
        " USING (transaction_id)"
    )
    assert sorted(tuple(row.values()) for row in stored) == sorted(zip(texts, texts, strict=True))
