"""Live feeds, over a WebSocket and as server-sent events."""

import asyncio
from datetime import UTC, datetime

import pytest

from persistence.decisions.arrivals import PostgresArrivalReader
from tests.support.decisions import event, post
from tests.support.exports import ECHO, source, submit
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

DECLINES = """subscription { decisionsReceived(decision: DECLINE) {
    nodes { transactionId matchedRules { ruleId } } skipped } }"""
COPIES = """INSERT INTO transactions (transaction_id, occurred_at, card_id, amount, currency,
        country, decision, decision_reason, event_version, ingestion_source)
    SELECT $1 || n, now(), 'tok_a', 1, 'USD', 'US', 'DECLINE', 'RULE_MATCH', '1.0', 'HTTP'
    FROM generate_series(1, $2::int) AS n"""


@pytest.fixture(autouse=True)
def looks(monkeypatch):
    """Has an entry for each time that a feed has looked for new decisions."""
    made, read = [], PostgresArrivalReader.read

    async def counted(reader):
        made.append(await read(reader))
        return made[-1]

    monkeypatch.setattr(PostgresArrivalReader, "read", counted)
    monkeypatch.setattr("domain.decisions.service.ARRIVALS_POLL_SECONDS", 0.02)
    monkeypatch.setattr("domain.concurrency.signals._OUTAGE_RETRY_SECONDS", 0.02)
    return made


def names_in(batch):
    return [node["transactionId"] for node in batch["nodes"]]


async def test_a_feed_shows_late_events_once_and_only_those_that_match(start, looks):
    gateway, writer = await start(), await start()
    await post(writer, event("before"))
    async with gateway.subscribe(DECLINES) as socket:
        await eventually(lambda: looks)
        await post(writer, event("approved", decision="APPROVE"))
        await post(writer, event("before"))
        await post(writer, event("late", occurred_at=datetime(2020, 1, 1, tzinfo=UTC)))
        assert await socket.event() == {
            "nodes": [{"transactionId": "late", "matchedRules": [{"ruleId": "rule_001"}]}],
            "skipped": 0,
        }
        await post(writer, event("next"))
        assert names_in(await socket.event()) == ["next"]


async def test_a_feed_misses_no_slow_commit_and_bounds_a_flood(start, sql, looks):
    gateway = await start()
    async with gateway.subscribe(DECLINES) as socket:
        await eventually(lambda: looks)
        async with sql.connection() as slow, slow.transaction():
            await slow.execute(COPIES, "slow", 1)
            await post(gateway, event("quick"))
            assert names_in(await socket.event()) == ["quick"]
        assert names_in(await socket.event()) == ["slow1"]
        await sql.rows(COPIES, "flood", 250)
        flood = await socket.event()
        assert (len(flood["nodes"]), flood["skipped"]) == (100, 150)


async def test_subscriptions_wait_for_the_database_and_go_on(
    start, database_url, sql, stack, looks
):
    relay = await stack.enter_async_context(DatabaseRelay(database_url))
    gateway = await start(roles=["api"], database={"url": relay.url}, export=source(ECHO))
    writer = await start(roles=["api"], export=source(ECHO))
    job_id = await submit(writer, "A")
    progress = f'subscription {{ exportJobProgress(id: "{job_id}") {{ status }} }}'
    async with (
        gateway.subscribe(DECLINES) as declines,
        gateway.subscribe(progress) as job,
        gateway.event_stream("subscription { exportQueueChanged { pending } }") as queue,
    ):
        assert await job.event() == {"status": "SUBMITTED"}
        assert await anext(queue) == {"data": {"exportQueueChanged": {"pending": 1}}}
        await eventually(lambda: looks)
        await relay.cut()
        await post(writer, event("meanwhile"))
        await writer.post(f"/jobs/{job_id}/cancel")
        gateway.process.signals.wake_all()
        await asyncio.sleep(0.5)  # Each subscription tries to read in this time, and fails.
        assert (await gateway.error("{ exportQueue { pending } }"))[0] == "UNAVAILABLE"
        await relay.open()
        assert names_in(await declines.event()) == ["meanwhile"]
        assert await job.event() == {"status": "CANCELLED"}
        assert await anext(queue) == {"data": {"exportQueueChanged": {"pending": 0}}}


async def test_an_event_stream_carries_queries_and_refusals_and_ends(start):
    gateway = await start()
    async with gateway.event_stream("{ exportQueue { pending } }") as results:
        assert [each async for each in results] == [{"data": {"exportQueue": {"pending": 0}}}]
    async with gateway.event_stream("subscription { nothing }") as results:
        (refusal,) = [each async for each in results]
    assert refusal["errors"][0]["extensions"]["code"] == "GRAPHQL_VALIDATION_FAILED"
    code, message = await gateway.error("subscription { exportQueueChanged { pending } }")
    assert (code, "text/event-stream" in message) == ("BAD_USER_INPUT", True)


async def test_a_feed_stops_reading_when_its_caller_leaves(start, looks):
    gateway = await start()
    async with gateway.event_stream(DECLINES):
        await eventually(lambda: looks)

    async def stopped():
        before = len(looks)
        await asyncio.sleep(0.3)
        return len(looks) == before

    assert await eventually(stopped)
