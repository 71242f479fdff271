"""URLs with several hosts."""

import asyncio
from contextlib import suppress

import pytest

from domain.errors import SetupError, Unavailable
from persistence.connect import connect
from persistence.database import Database
from persistence.migrate import migrate
from tests.support.sockets import DatabaseRelay, SilentServer
from tests.support.waiting import eventually


@pytest.fixture
async def silent():
    async with SilentServer() as server:
        yield server


def url_of(*servers, options="connect_timeout=1"):
    hosts = ",".join(f"127.0.0.1:{server.port}" for server in servers)
    return f"postgresql://postgres@{hosts}/postgres?{options}"


async def test_the_second_host_is_used_even_if_the_statement_limit_is_shorter(silent, relay):
    async with Database(url_of(silent, relay), statement_seconds=0.9) as database:
        assert await database.fetchval("SELECT 1") == 1
    assert silent.accepted == 1


async def test_callers_that_give_up_early_still_reach_the_second_host(silent, relay):
    async def hasty_query():
        with suppress(TimeoutError):
            async with asyncio.timeout(0.3):
                return await database.fetchval("SELECT 1")

    async with Database(url_of(silent, relay), pool_size=2) as database:
        await eventually(hasty_query)


async def test_the_wait_for_a_busy_pool_is_limited_and_loses_no_connection(relay):
    async with Database(relay.url, pool_size=1, statement_seconds=0.3) as database:
        async with database.connection():
            with pytest.raises(Unavailable, match="in time"):
                await database.fetchval("SELECT 1")
        async with database.connection() as connection:
            assert await connection.fetchval("SELECT 1", timeout=30) == 1


async def test_a_failure_gives_each_hosts_cause(silent, relay):
    url = url_of(relay, silent, options="connect_timeout=1&target_session_attrs=standby")
    causes = f"{relay.port}: not the kind of server .*{silent.port}: no answer in time"
    with pytest.raises(SetupError, match=causes):
        await migrate(url)


async def test_hosts_are_tried_in_order_unless_the_url_balances_them(cluster, relay):
    async def ports_reached(options, tries):
        ports = set()
        while tries and len(ports) < 2:
            connection = await connect(url_of(relay, other, options=options))
            ports.add(connection.socket.getpeername()[1])
            await connection.close()
            tries -= 1
        return ports

    async with DatabaseRelay(cluster.admin.url) as other:
        assert await ports_reached("", 8) == {relay.port}
        assert await ports_reached("load_balance_hosts=random", 60) == {relay.port, other.port}
