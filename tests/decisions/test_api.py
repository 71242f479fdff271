import asyncio
import json
import random
from datetime import UTC, datetime

import pytest
from jsonschema import validate

from domain.decisions.event import Verdict, event_schema
from domain.decisions.models import DecisionFilter, Incoming, IngestionSource
from persistence.decisions.filters import search
from tests.support.decisions import encoded, event, post
from tests.support.plans import rows_read
from tests.support.sockets import DatabaseRelay

INGEST = "mutation($event: JSON!) { ingestDecisionEvent(event: $event) { result traceId } }"


def plain(sent):
    return json.loads(encoded(sent))


async def test_the_answer_says_whether_the_event_was_new(start):
    gateway = await start()
    first, second = [await post(gateway, event(), {"X-Request-ID": "r"}) for _ in range(2)]
    accepted = {"status": "ACCEPTED", "transaction_id": "txn_12345", "trace_id": "r"}
    assert (first.status_code, first.json()) == (202, {**accepted, "result": "CREATED"})
    assert (second.status_code, second.json()) == (202, {**accepted, "result": "UPDATED"})
    assert (await post(gateway, event(decision="APPROVE", trace_id="t"))).json() == {
        "status": "REJECTED",
        "error_code": "CONFLICT",
        "message": "This transaction_id is stored with other business fields",
        "transaction_id": "txn_12345",
        "trace_id": "t",
    }


async def test_graphql_ingests_the_same_way_and_keeps_amounts_exact(start):
    gateway = await start()
    receipt = await gateway.data(INGEST, {"X-Correlation-ID": "c"}, event=plain(event()))
    assert receipt == {"result": "CREATED", "traceId": "c"}
    assert (await gateway.error(INGEST, event=plain(event(decision="APPROVE"))))[0] == "CONFLICT"
    assert (await gateway.error(INGEST, event={}))[0] == "SCHEMA_INVALID"
    await gateway.data(
        """mutation($id: JSON) { ingestDecisionEvent(event: {
          event_version: "1.0", transaction_id: $id, occurred_at: "2026-01-15T10:30:00Z",
          transaction: {card_id: "tok_", amount: 123456789012345678.10, currency: "usd",
            country: "us"}, decision: null, decision_reason: null}) { result } }""",
        id="literal",
    )
    stored = await gateway.data('{ decision(transactionId: "literal") { amount decision } }')
    assert stored == {"amount": "123456789012345678.10", "decision": None}
    assert await gateway.data('{ decision(transactionId: "\\u0000") { amount } }') is None


@pytest.mark.parametrize(
    ("env", "switch", "status"), [("prod", None, 404), ("prod", True, 202), ("dev", False, 404)]
)
async def test_the_switch_covers_rest_and_graphql(start, env, switch, status):
    gateway = await start(env=env, decisions={"enableHttpIngestion": switch})
    assert (await post(gateway, event())).status_code == status
    assert ("errors" in await gateway.graphql(INGEST, event=plain(event()))) is (status == 404)


async def test_a_failing_database_is_500(start, stack, database_url):
    relay = await stack.enter_async_context(DatabaseRelay(database_url))
    gateway = await start(database={"url": relay.url})
    await relay.cut()
    response = await post(gateway, event())
    assert (response.status_code, response.json()["error_code"]) == (500, "DATABASE_ERROR")
    assert await gateway.metric("crossdock_decision_database_errors_total") == 1


async def test_an_oversized_body_is_refused_before_it_is_sent(start):
    gateway = await start()
    reader, writer = await asyncio.open_connection("127.0.0.1", gateway.base_url.port)
    writer.write(b"POST /v1/decision-events HTTP/1.1\r\nHost: localhost\r\n")
    writer.write(b"Content-Length: 9999999\r\n\r\n")
    assert b" 413 " in await asyncio.wait_for(reader.readline(), 30)
    writer.close()


async def test_the_published_schema_is_current_and_takes_the_example(start):
    published = (await (await start()).get("/contracts/decision-event.schema.json")).json()
    assert published == event_schema(), "run `make generate`"
    validate(plain(event()), published)


async def test_batches_that_share_ids_in_any_order_do_not_deadlock(start, sql):
    ingestor, draw = (await start()).services.decisions._ingestor, random.Random(1)
    for turn in range(3):
        events = [Incoming(encoded(event(f"{turn}-{number}"))) for number in range(400)]
        batches = [draw.sample(events, 400) + events[: 20 * (n % 2)] for n in range(6)]
        results = await asyncio.gather(
            *(ingestor.ingest(b, IngestionSource.KAFKA) for b in batches)
        )
        assert sum(each.result == "CREATED" for outcomes in results for each in outcomes) == 400
    assert await sql.value("SELECT count(*) FROM transaction_rule_matches") == 1200


async def test_decisions_can_be_searched_and_summed(start):
    gateway = await start()
    rules = [{"rule_id": "x", "rule_version": v, "priority": v} for v in (1, 2)]
    approve = {"decision": "APPROVE", "decision_reason": "DEFAULT_ALLOW"}
    for sent in (
        event("a", {"card_id": "tok_a"}, matched_rules=rules),
        event("b", {"merchant_id": "m"}, occurred_at="2026-01-15T10:59:59Z"),
        event("c", {"currency": "EUR"}, matched_rules=rules[:1]),
        event("d", occurred_at="2026-01-15T11:00:00Z", matched_rules=[], **approve),
    ):
        await post(gateway, sent)

    async def found(where):
        page = await gateway.data(
            f"{{ decisions({where}) {{ totalCount nodes {{ transactionId }} }} }}"
        )
        assert page["totalCount"] == len(page["nodes"])
        return "".join(node["transactionId"] for node in page["nodes"])

    assert await found("first: 9") == "dbca"
    assert await found('cardId: "tok_a"') == "a"
    assert await found('merchantId: "m"') == "b"
    assert await found("decision: APPROVE") == "d"
    assert await found('ruleId: "x"') == "ca"
    assert await found('from: "2026-01-15T11:59:59+01:00", to: "2026-01-15T11:00:00Z"') == "b"
    page = await gateway.data("{ decisions { nodes { matchedRules { ruleVersion } } } }")
    assert [[r["ruleVersion"] for r in n["matchedRules"]] for n in page["nodes"]] == [
        [],
        [1],
        [1],
        [2, 1],
    ]
    stats = await gateway.data(
        """{ decisionStats(to: "2026-01-16T00:00:00Z") {
          bucketStart decision currency count amount } }"""
    )
    assert [tuple(stat.values()) for stat in stats] == [
        ("2026-01-15T10:00:00Z", "DECLINE", "EUR", 1, "99.99"),
        ("2026-01-15T10:00:00Z", "DECLINE", "USD", 2, "199.98"),
        ("2026-01-15T11:00:00Z", "APPROVE", "USD", 1, "99.99"),
    ]
    too_long = '{ decisionStats(bucket: MINUTE, from: "2020-01-01T00:00:00Z") { count } }'
    assert "at most 1500 buckets" in (await gateway.error(too_long))[1]


async def test_each_filter_reads_a_page_and_not_the_table(sql):
    await sql.run(
        """INSERT INTO transactions (transaction_id, event_version, occurred_at, card_id, amount,
            currency, country, merchant_id, decision, decision_reason, ingestion_source)
        SELECT n, '1.0', to_timestamp(n), n % 200, 1, 'USD', 'US', n % 199,
            CASE WHEN n % 100 = 0 THEN 'DECLINE' ELSE 'APPROVE' END, 'RULE_MATCH', 'HTTP'
        FROM generate_series(1, 20000) AS n;
        INSERT INTO transaction_rule_matches (transaction_id, rule_id, rule_version, occurred_at)
        SELECT transaction_id, card_id, 1, occurred_at FROM transactions;
        ANALYZE"""
    )
    for where in (
        *({name: "7"} for name in ("card_id", "merchant_id", "rule_id")),
        {"decision": Verdict.DECLINE},
        {"until": datetime.fromtimestamp(5000, UTC)},
    ):
        keyset, matching = search(DecisionFilter(**where))
        query = f"EXPLAIN (ANALYZE, FORMAT JSON) {keyset.select(matching)} LIMIT 10"
        (plan,) = json.loads(await sql.value(query, *matching.values))
        assert 10 <= rows_read(plan["Plan"], "transactions") <= 20, where
