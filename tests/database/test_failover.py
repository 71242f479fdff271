"""A failover that leaves connections on a server that only reads."""

from contextlib import AsyncExitStack

import pytest

from domain.concurrency.background import running
from domain.concurrency.signals import Signals
from domain.errors import Unavailable
from persistence.database import Database
from persistence.listener import Listener
from tests.support.decisions import encoded, event
from tests.support.exports import ECHO, export, request, source
from tests.support.postgres import new_sessions_only_read
from tests.support.waiting import eventually

WRITE = "DELETE FROM transactions"
BACKEND = "SELECT pg_backend_pid()"


async def fill(database, size):
    async with AsyncExitStack() as stack:
        for _ in range(size):
            await stack.enter_async_context(database.connection())


async def test_one_refused_write_replaces_every_connection_of_the_pool(database_url, logs):
    async with Database(database_url, pool_size=3) as database:
        async with new_sessions_only_read(database_url):
            await fill(database, 3)
        with pytest.raises(Unavailable, match="ReadOnly"):
            async with database.transaction() as connection:
                await connection.execute(WRITE)
        async with AsyncExitStack() as stack:
            for _ in range(3):
                connection = await stack.enter_async_context(database.connection())
                assert await connection.execute(WRITE) == "DELETE 0"
    assert len(logs("database.read_only")) == 1


async def test_a_write_in_a_snapshot_is_not_taken_for_a_failover(database_url, logs):
    async with Database(database_url, pool_size=1) as database:
        before = await database.fetchval(BACKEND)
        with pytest.raises(Unavailable):
            async with database.snapshot() as connection:
                await connection.execute(WRITE)
        assert await database.fetchval(BACKEND) == before
    assert logs("database.read_only") == []


async def test_a_pool_that_only_reads_is_replaced_by_the_readiness_check(database_url):
    async with Database(database_url) as database:
        async with new_sessions_only_read(database_url):
            assert not await database.accepts_writes()
        assert await database.accepts_writes()


async def test_the_listener_leaves_a_server_that_only_reads(sql):
    async def listening_since(moment):
        query = (
            "SELECT max(backend_start) FROM pg_stat_activity WHERE datname = current_database()"
            " AND application_name = 'crossdock' AND query <> '' AND backend_start > $1"
        )
        return await sql.value(query, moment)

    async with AsyncExitStack() as stack:
        async with new_sessions_only_read(sql.url):
            start = await sql.value("SELECT now()")
            await stack.enter_async_context(running(Listener(sql.url, Signals(), 0.05).run()))
            on_old_server = await eventually(lambda: listening_since(start))
        await eventually(lambda: listening_since(on_old_server))


async def test_jobs_and_events_resume_and_readyz_tells_the_truth(start, database_url):
    async def is_read_only():
        response = await gateway.get("/readyz")
        return (response.status_code, response.json().get("detail")) == (503, "read-only")

    async def event_is_stored():
        return (await gateway.post("/v1/decision-events", content=encoded(event("a")))).is_success

    gateway = await start(export=source(ECHO))
    async with new_sessions_only_read(database_url):
        await eventually(is_read_only)
        assert (await gateway.post("/jobs", json=request("A"))).status_code == 503
        await fill(gateway.process.database, 10)
    await eventually(event_is_stored)
    assert (await export(gateway, "A"))["status"] == "COMPLETED"
    assert (await gateway.get("/readyz")).status_code == 200
