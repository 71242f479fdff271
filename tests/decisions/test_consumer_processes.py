"""Real consumer processes, killed and added, over a database that stops."""

import asyncio
import json
import os
import signal

import pytest

from tests.support.decisions import event
from tests.support.postgres import Cluster, Sql
from tests.support.waiting import eventually

EVENTS, OUTAGE_SECONDS = (50_000, 10) if os.environ.get("CROSSDOCK_TEST_LONG") else (10_000, 2)
TENTH, REFUSED = EVENTS // 10, EVENTS // 1000
COUNT = "SELECT count(*) FROM transactions"


@pytest.fixture
def own_cluster():
    with Cluster.started() as cluster:
        yield cluster


@pytest.mark.slow
async def test_every_valid_event_is_stored_once_and_replay_recovers_the_refused(
    own_cluster, topic, commands
):
    sql = Sql(own_cluster.url_of("migrated"))
    settings = {"database": {"url": sql.url}, **topic.settings()}

    def nth(number):
        if number % 1000 == 1:
            return b"not JSON"
        return event(f"t{number}", {"card_id": "card_1"} if number % 1000 == 2 else None)

    async def send(start, stop):
        places.extend(await topic.send(*map(nth, range(start, stop))))

    async def consumers(count):
        started = (commands.serve("--roles", "ingest", **settings) for _ in range(count))
        return [client.command for client in await asyncio.gather(*started)]

    places, waiting = [], "SELECT count(*) FROM pg_locks WHERE NOT granted"
    await send(0, 2 * TENTH)
    (first,) = await consumers(1)
    await eventually(lambda: sql.value(COUNT))
    async with sql.connection() as connection, connection.transaction():
        await connection.execute("LOCK transactions")  # holds a batch in the middle of its write
        await send(2 * TENTH, 5 * TENTH)
        await eventually(lambda: sql.value(waiting))
        await first.stop(signal.SIGKILL)
    running = await consumers(1)
    running += await consumers(topic.PARTITIONS)
    await send(5 * TENTH, 8 * TENTH)
    await asyncio.to_thread(own_cluster.server.stop, "immediate")
    await send(8 * TENTH, EVENTS)
    await topic.send(*map(nth, range(3, 900)))  # repeats
    await asyncio.sleep(OUTAGE_SECONDS)
    await asyncio.to_thread(own_cluster.server.start)
    await topic.drained()

    bad = {number for number in range(EVENTS) if number % 1000 in (1, 2)}
    stored = await sql.column("SELECT transaction_id FROM transactions")
    assert sorted(stored) == sorted(f"t{number}" for number in range(EVENTS) if number not in bad)
    assert await sql.value("SELECT count(*) FROM transaction_rule_matches") == len(stored)
    letters = await topic.dead_letters()
    pointed_to = {(each["original_partition"], each["original_offset"]) for each in letters}
    assert pointed_to == {places[number] for number in bad}
    assert [c.code for c in await asyncio.gather(*(c.stop() for c in running))] == [0] * 4

    lost = {**letters[0], "original_offset": 10**9}
    await topic.send(json.dumps(lost).encode(), b"junk", topic=topic.broker.dlq_topic)
    fixed = commands.config(decisions={"cardIdPattern": "^(tok|card)_"}, **settings)
    replay = await commands.run("decisions", "replay", "--config", fixed)
    assert replay.output.splitlines()[:5] == [
        f"Stored: {REFUSED}",
        "Stored before: 0",
        "No longer in the topic: 1",
        "DLQ records that are not pointers: 1",
        f"Still failing: {REFUSED}",
    ]
    assert await sql.value(COUNT) == EVENTS - REFUSED
