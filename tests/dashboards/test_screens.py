"""The explorer's four screens, and the filters and series that they use."""

import asyncio
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest

from crossdock.cli.demo.powerfill import publish_sample
from resolvers.explorer import examples
from resolvers.transport.engine import Engine
from tests.support.decisions import event, post
from tests.support.exports import FAILS_BAD_KEYS, export, source
from tests.support.provider import reply
from tests.support.waiting import eventually

SCREENS = ("OnCall", "Fraud", "Exports", "PoolingDesk")
ATTEMPTS = "{ providerExecutions { totalCount } }"


async def attempts_written(gateway, count):
    async def written():
        return (await gateway.data(ATTEMPTS))["totalCount"] == count

    await eventually(written)


def rows_in(value):
    if isinstance(value, dict):
        return len(value.get("nodes", ())) + sum(map(rows_in, value.values()))
    return sum(map(rows_in, value)) if isinstance(value, list) else 0


@pytest.fixture
def statements(monkeypatch):
    """The SQL that GraphQL queries run. That of the gateway's background work is left out."""
    seen, in_query = [], ContextVar("in_query", default=False)
    execute, run = Engine.execute, asyncpg.Connection._do_execute

    async def marked(*arguments):
        token = in_query.set(True)
        try:
            return await execute(*arguments)
        finally:
            in_query.reset(token)

    def counted(connection, query, *arguments, **named):
        if in_query.get():
            seen.append(query)
        return run(connection, query, *arguments, **named)

    monkeypatch.setattr(Engine, "execute", marked)
    monkeypatch.setattr(asyncpg.Connection, "_do_execute", counted)
    return seen


async def test_each_screen_is_one_query_whose_statements_do_not_grow(
    start, cds, tmp_path, statements
):
    cds.will(reply(status=400))
    gateway = await start(
        providers={"CDS": cds.settings()}, export=source(FAILS_BAD_KEYS), powerfill={"keepRuns": 2}
    )
    queries = [next(text for text in examples() if f"query {name}" in text) for name in SCREENS]
    measured, total = [], 0
    for count in (1, 9):
        for number in range(total, total := total + count):
            await gateway.fetch("CDS", request_id="demo-1001")
            payment = {"card_id": "tok_sample_1", "merchant_id": f"m{number}"}
            await post(gateway, event(f"t{number}", payment, occurred_at=datetime.now(UTC)))
            await export(gateway, f"BAD{number}", f"GOOD{number}")
        for loans in (2 * count, 3 * count):
            await asyncio.to_thread(publish_sample, gateway.url, tmp_path, loans)
        await attempts_written(gateway, total)
        measured.append([])
        for query in queries:
            statements.clear()
            answer = await gateway.graphql(query)
            assert "errors" not in answer
            # The driver looks types up once on each connection.
            ours = [each for each in statements if "pg_catalog" not in each and "jit" not in each]
            measured[-1].append((rows_in(answer), len(ours)))
    for name, (few_rows, few), (more_rows, more) in zip(SCREENS, *measured, strict=True):
        assert 0 < few_rows < more_rows, name
        assert 0 < few == more, name


async def test_jobs_with_their_inputs_fit_the_cost_limit_and_a_refusal_states_the_cost(start):
    gateway = await start()
    query = """{ exportJobs%s { totalCount pageInfo { hasNextPage endCursor } edges { cursor node {
        id status total done inputs { totalCount pageInfo { hasNextPage endCursor }
          edges { cursor node { indexKey status attemptCount errorMessage } } } } } } }"""
    assert (await gateway.data(query % ""))["edges"] == []
    code, message = await gateway.error(query % "(first: 1000)")
    assert code == "LIMIT_EXCEEDED"
    assert int(message.rpartition("it has ")[2]) > gateway.services.limits.max_cost


async def test_attempts_are_found_by_name_in_any_case_by_reason_and_by_time(start, cds):
    cds.will(reply(status=400), reply({}))
    gateway = await start(providers={"CDS": cds.settings()})
    await gateway.fetch("CDS")
    between = datetime.now(UTC).isoformat()
    await gateway.fetch("CDS")
    await attempts_written(gateway, 2)
    for arguments, outcomes in {
        'providerName: "CDS", after: ""': ["SUCCESS", "FAILED"],
        'reasonCode: "bad_request"': ["FAILED"],
        f'from: "{between}"': ["SUCCESS"],
        f'to: "{between}"': ["FAILED"],
        'providerName: "cro"': [],
    }.items():
        page = await gateway.data(
            f"{{ providerExecutions({arguments}) {{ nodes {{ outcome }} }} }}"
        )
        assert [node["outcome"] for node in page["nodes"]] == outcomes, arguments


async def test_a_providers_series_adds_up_the_same_by_minute_hour_and_day(start, cds):
    cds.will(reply(status=400), reply({}))
    gateway = await start(providers={"CDS": cds.settings()})
    for _ in range(4):
        await gateway.fetch("CDS")
    await gateway.fetch("CDS", tenant="other")
    await attempts_written(gateway, 4)
    query = """query($bucket: TimeBucket!, $zone: String) {
      providerSeries(providerName: "CDS", bucket: $bucket, timeZone: $zone, fill: true) {
        attempts failures successRate p50LatencyMs p99LatencyMs } }"""
    for bucket, zone, length in (
        ("MINUTE", None, 60),
        ("HOUR", "Asia/Kolkata", 24),
        ("DAY", None, 24),
    ):
        points = await gateway.data(query, bucket=bucket, zone=zone)
        assert len(points) == length
        assert [sum(point[name] for point in points) for name in ("attempts", "failures")] == [4, 1]
        assert [*points[0].values()] == [0, 0, None, None, None]
        busy = [point for point in points if point["attempts"]]
        assert all(point["p50LatencyMs"] <= point["p99LatencyMs"] for point in busy)
    expired = '{ providerSeries(to: "2020-01-01T00:00:00Z", fill: true) { attempts } }'
    assert await gateway.data(expired) == []


async def test_jobs_are_found_by_statuses_time_and_index(start):
    gateway = await start(export=source(FAILS_BAD_KEYS))
    good, bad = await export(gateway, "A"), await export(gateway, "A", "BAD")
    good, bad = good["jobId"], bad["jobId"]
    soon = (datetime.now(UTC) + timedelta(minutes=1)).isoformat()
    for arguments, ids in {
        "statuses: [FAILED, COMPLETED]": [bad, good],
        "statuses: [FAILED]": [bad],
        "statuses: []": [],
        'indexKey: "BAD"': [bad],
        f'indexKey: "A", to: "{soon}"': [bad, good],
        f'from: "{soon}"': [],
    }.items():
        page = await gateway.data(f"{{ exportJobs({arguments}) {{ totalCount nodes {{ id }} }} }}")
        assert page == {"totalCount": len(ids), "nodes": [{"id": each} for each in ids]}, arguments
