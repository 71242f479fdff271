"""Two gateways behind PgBouncer in transaction mode, sharing two server connections."""

import asyncio
import os
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest

from crossdock.embedded.process import free_ports, running_server
from domain.concurrency.signals import wait_for_signal
from tests.support import tour
from tests.support.postgres import Sql
from tests.support.powerfill import RUNS

pytestmark = pytest.mark.slow


@pytest.fixture
def pooled_url(database_url, folder):
    (port,), server = free_ports(1), urlsplit(database_url)
    (folder / "users").write_text('"postgres" ""\n')
    (folder / "pgbouncer.ini").write_text(f"""
[databases]
pooled = host={parse_qs(server.query)["host"][0]} dbname={server.path[1:]}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = {folder}/users
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
""")
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    # It refuses to run as root, and only the database's own user may reach the socket.
    user = ["--user=pgserver"] if os.geteuid() == 0 else []
    with running_server([program, *user, "pgbouncer.ini"], port, folder / "pgbouncer.log"):
        yield f"postgresql://postgres@127.0.0.1:{port}/pooled?sslmode=disable"


async def test_all_five_systems(pooled_url, database_url, commands, cds, bucket, topic):
    database = {"url": pooled_url, "directUrl": database_url}
    settings = tour.settings(cds, bucket, topic)
    gateways = await asyncio.gather(*(commands.serve(database=database, **settings) for _ in "ab"))
    for number, gateway in enumerate(gateways):
        await tour.tour(gateway, topic, f"tour{number}")

    run_id = (await gateways[0].get(RUNS)).json()["runs"][0]["run_id"]
    sheets = [
        gateway.get(f"{RUNS}/{run_id}/guide", headers={"Accept": "text/csv"})
        for gateway in gateways * 40
    ]
    assert {len(sheet.text.splitlines()) for sheet in await asyncio.gather(*sheets)} == {5}
    assert await asyncio.gather(*(each.failure() for each in gateways * 40)) == [None] * 80
    assert [x for each in gateways for x in each.command.logs() if "exception" in x] == []

    async with Sql(pooled_url).connection() as connection:
        left = "SELECT count(*) FROM pg_prepared_statements"
        assert await connection.execute(f"SELECT WHERE ({left}) > 0") == "SELECT 0"


async def test_notifications_come_by_the_direct_url(pooled_url, database_url, start, sql):
    gateway = await start(["api"], database={"url": pooled_url, "directUrl": database_url})
    with gateway.process.signals.watch("topic") as signal:
        for _ in range(3):  # the listener's own start wakes everyone once
            await asyncio.sleep(0.2)
            await sql.run("NOTIFY crossdock, 'topic'")
            assert await wait_for_signal(signal, 30)
