"""Reads the options of live sockets."""

import asyncio
import socket
import sys

import psutil
import pytest

from persistence.connect import connect
from persistence.database import Database
from tests.support.exports import ECHO, export
from tests.support.sockets import DatabaseRelay

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="TCP_USER_TIMEOUT is Linux's")


def options_of(live):
    """Whether keepalives are on; their idle time, interval and count; and the user timeout."""
    names = ("TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT", "TCP_USER_TIMEOUT")
    values = [live.getsockopt(socket.IPPROTO_TCP, getattr(socket, name)) for name in names]
    return (live.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE), *values)


def options_of_connections_to(port):
    found = set()
    for each in psutil.Process().net_connections("tcp4"):
        if each.raddr and each.raddr.port == port:
            with socket.fromfd(each.fd, socket.AF_INET, socket.SOCK_STREAM) as copy:
                found.add(options_of(copy))
    return found


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", (1, 30, 10, 3, 60_000)),
        ("keepalives_idle=7&keepalives_interval=2&keepalives_count=4", (1, 7, 2, 4, 15_000)),
        ("tcp_user_timeout=1234", (1, 30, 10, 3, 1234)),
        ("tcp_user_timeout=0", (1, 30, 10, 3, 0)),
    ],
)
async def test_the_socket_follows_the_url(relay, options, expected):
    async with Database(f"{relay.url}&{options}") as database:
        await database.fetchval("SELECT 1")
        assert options_of_connections_to(relay.port) == {expected}


async def test_zero_leaves_the_systems_values(relay):
    with socket.socket() as untouched:
        system = options_of(untouched)
    async with Database(f"{relay.url}&keepalives=0") as database:
        await database.fetchval("SELECT 1")
        assert options_of_connections_to(relay.port) == {system}
    async with Database(f"{relay.url}&keepalives_idle=0") as database:
        await database.fetchval("SELECT 1")
        assert [each[:3] for each in options_of_connections_to(relay.port)] == [(1, system[1], 10)]


async def test_an_export_source_has_keepalives(start, stack, database_url):
    source = await stack.enter_async_context(DatabaseRelay(database_url))
    gateway = await start(export={"source": {"url": source.url, "query": ECHO}})
    assert (await export(gateway, "A"))["status"] == "COMPLETED"
    assert options_of_connections_to(source.port) == {(1, 30, 10, 3, 60_000)}


async def test_a_copy_that_stalls_past_the_default_user_timeout_survives(relay):
    """The default is two seconds here, and each side stops reading for twice as long."""
    url = f"{relay.url}&keepalives_idle=1&keepalives_interval=1&keepalives_count=1"
    stall_seconds, rows = 4, 20_000

    async def to_a_slow_server():
        async with Database(url) as database, database.connection() as connection:
            await connection.execute(
                "CREATE TEMP TABLE slow (n int, filler text,"
                f" CHECK (n > 0 OR pg_sleep({stall_seconds}) IS NOT NULL))"
            )
            records = ((n, "x" * 1000) for n in range(rows))
            status = await connection.copy_records_to_table("slow", records=records)
            assert options_of(connection.socket)[-1] == 2000
            return status

    async def to_a_slow_reader():
        async def write(chunk):
            await asyncio.sleep(pauses.pop() if pauses else 0)

        pauses, connection = [stall_seconds], await connect(url)
        try:
            query = f"SELECT repeat('x', 1000) FROM generate_series(1, {rows})"
            return await connection.copy_from_query(query, output=write)
        finally:
            await connection.close()

    assert await asyncio.gather(to_a_slow_server(), to_a_slow_reader()) == [f"COPY {rows}"] * 2
