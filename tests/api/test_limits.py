import hashlib
import json

import asyncpg
import pytest
from graphql import get_introspection_query

from domain.access.rate import RateLimiter
from domain.errors import RateLimited
from harness.oversized import PAST_A_LIMIT
from resolvers.explorer import examples
from tests.support.access import bearer, key
from tests.support.decisions import event, post
from tests.support.exports import submit

NESTED = """query($jobs: Int = 1000, $inputs: Int) {
  exportJobs(first: $jobs) { nodes { inputs(last: $inputs) { nodes { indexKey status } } } } }"""


async def test_input_past_each_limit_is_refused_by_name(start):
    gateway = await start()
    for name, (setting, path, body) in PAST_A_LIMIT.items():
        headers = {"Content-Type": "application/json", "ce-id": "x"}
        response = await gateway.post(path, content=body(), headers=headers)
        assert f"(limits.{setting})" in response.text, (name, response.text[:200])
        assert '"data"' not in response.text


async def test_cost_follows_the_variables_and_their_defaults(start):
    gateway = await start()
    for variables, affordable in [
        ({"jobs": 10, "inputs": 1000}, True),
        ({"jobs": 1000, "inputs": 1000}, False),
        ({"inputs": 50}, False),
        ({"jobs": None, "inputs": None}, True),
        ({"jobs": 900, "inputs": None}, False),
    ]:
        assert ("data" in await gateway.graphql(NESTED, **variables)) is affordable, variables


async def test_what_clients_need_fits_the_defaults(start):
    gateway = await start()
    everything = dict.fromkeys(("specified_by_url", "directive_is_repeatable"), True)
    full_page = """{ decisions(first: 1000) { pageInfo { endCursor } edges { cursor node {
      transactionId eventVersion occurredAt producedAt cardId cardLast4 cardNetwork amount currency
      country merchantId mcc ip decision decisionReason traceId rawPayload ingestionSource
      matchedRules { ruleId ruleVersion priority matchedAt } } } } }"""
    *asked, subscription = examples()
    for query in (get_introspection_query(**everything), full_page, *asked):
        assert "errors" not in await gateway.graphql(query), query
    async with gateway.event_stream(subscription) as results:
        assert "errors" not in await anext(results)


async def test_a_socket_holds_a_limited_number_of_subscriptions(start):
    gateway = await start(limits={"maxSubscriptions": 1})
    query = "subscription { providerHealthChanged { tenantId } }"
    async with gateway.subscribe(query) as socket:
        await socket.event()
        await socket.subscribe(query, name="2")
        assert "limits.maxSubscriptions" in (await socket.receive())["payload"][0]["message"]


async def test_each_caller_has_its_own_rate_on_every_transport(start):
    gateway = await start(
        auth={"apiKeys": [key("a"), key("b")]}, limits={"requestsPerSecond": 0.001}
    )
    assert (await gateway.get("/jobs/1", headers=bearer("a"))).status_code == 404
    for path in ("/jobs/1", "/graphql?query={__typename}"):
        refused = await gateway.get(path, headers=bearer("a"))
        assert (refused.status_code, int(refused.headers["retry-after"]) > 1) == (429, True)
    async with gateway.subscribe("{ __typename }", bearer("b")) as socket:
        assert (await socket.receive())["payload"][0]["extensions"]["code"] == "RATE_LIMITED"


def test_the_bucket_refills_with_time():
    now = [0]
    limiter = RateLimiter(2, lambda: now[0])
    for now[0], admitted in ((0, 2), (0.5, 1), (100, 2)):
        for _ in range(admitted):
            limiter.admit("a")
        with pytest.raises(RateLimited):
            limiter.admit("a")


async def test_a_statement_past_its_time_is_cut_off_and_named(start, sql):
    gateway = await start(roles=["api"], limits={"statementTimeoutMs": 1000})
    async with sql.connection() as connection, connection.transaction():
        await connection.execute("LOCK transactions")
        code, message = await gateway.error("{ decisions { totalCount } }")
    assert (code, "limits.statementTimeoutMs" in message) == ("UNAVAILABLE", True)


async def test_a_persisted_query_is_learnt_and_then_runs_by_its_hash(start):
    gateway, query = await start(), "{ __typename }"
    digest = hashlib.sha256(query.encode()).hexdigest()
    extensions = {"persistedQuery": {"version": 1, "sha256Hash": digest}}

    async def by_hash():
        return (await gateway.get("/graphql", params={"extensions": json.dumps(extensions)})).json()

    wrong = await gateway.post("/graphql", json={"query": "{ a }", "extensions": extensions})
    assert wrong.status_code == 400
    assert (await by_hash())["errors"][0]["message"] == "PersistedQueryNotFound"
    await gateway.post("/graphql", json={"query": query, "extensions": extensions})
    assert await by_hash() == {"data": {"__typename": "Query"}}


async def test_large_answers_are_compressed_for_those_who_ask(start):
    gateway = await start()
    for accepted, used in (("gzip", "gzip"), ("identity", None)):
        response = await gateway.get("/openapi.json", headers={"Accept-Encoding": accepted})
        assert (response.headers.get("content-encoding"), "paths" in response.json()) == (
            used,
            True,
        )


async def test_statements_do_not_grow_with_the_page(start, monkeypatch):
    gateway = await start(roles=["api"])
    gateway.event_hooks = {}
    for number in range(100):
        await submit(gateway, "A", "B")
        await post(gateway, event(f"t{number}"))
    statements, execute = [], asyncpg.Connection._do_execute

    def counted(connection, query, *arguments, **options):
        if any(table in query for table in ("export_job", "transactions", "rule_matches")):
            statements.append(query)
        return execute(connection, query, *arguments, **options)

    monkeypatch.setattr(asyncpg.Connection, "_do_execute", counted)
    query = """query($n: Int) {
      exportJobs(first: $n) { nodes { done inputs { totalCount nodes { downloadUrl } } } }
      decisions(first: $n) { edges { node { matchedRules { ruleId } } } } }"""
    for size in (1, 100):
        statements.clear()
        data = (await gateway.graphql(query, n=size))["data"]
        assert [len(job["inputs"]["nodes"]) for job in data["exportJobs"]["nodes"]] == [2] * size
        assert [len(e["node"]["matchedRules"]) for e in data["decisions"]["edges"]] == [1] * size
        assert len(statements) == 4
