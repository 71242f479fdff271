"""Runs the Node.js checks in clients/ against live gateways."""

import asyncio
import shutil
from pathlib import Path

from tests.support.access import bearer, key
from tests.support.exports import ECHO, source, submit

CLIENTS = Path(__file__).with_name("clients")


async def check(commands, script, **environment):
    node = await commands.spawn("--test", CLIENTS / script, program=["node"], env=environment)
    await asyncio.wait_for(node.process.wait(), 400)  # A browser on busy cores is slow.
    assert node.code == 0, node.output + node.errors


async def test_the_audit_the_clients_and_the_explorer(commands):
    url = await (await commands.spawn("demo", "--port", 0)).address()
    for script in ("http.test.mjs", "dashboard-clients.test.mjs", "explorer.test.mjs"):
        await check(commands, script, GATEWAY=url, CHROMIUM=shutil.which("chromium"))


async def test_with_a_key_and_a_worker_in_another_process(commands, database_url):
    settings = {
        "database": {"url": database_url},
        "auth": {"apiKeys": [key("secret")]},
        "export": source("SELECT $1 FROM pg_sleep(0.3)"),
        "worker": {"concurrency": 1},
    }
    api, _ = [await commands.serve("--roles", role, **settings) for role in ("api", "exports")]
    environment = {"GATEWAY": api.url, "KEY": "secret", "CHROMIUM": shutil.which("chromium")}
    for script in ("subscription.test.mjs", "explorer.test.mjs"):
        await check(commands, script, **environment)


async def test_a_federation_gateway(commands, start):
    gateway = await start(
        auth={"apiKeys": [key("secret"), key("no-exports", ["decisions:read"])]},
        graphql={"federation": True},
        export=source(ECHO),
    )
    gateway.headers.update(bearer("secret"))
    environment = {"GATEWAY": gateway.url, "KEY": "secret", "JOB": await submit(gateway, "ABC")}
    await check(commands, "federation.test.mjs", APOLLO_TELEMETRY_DISABLED="true", **environment)
