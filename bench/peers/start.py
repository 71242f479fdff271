"""Launches the peers."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path

from bench.testbed import Testbed
from harness.versions import ROOT

HERE = Path(__file__).parent
UVICORN = (sys.executable, "-m", "uvicorn", "--no-access-log", "--lifespan=off", "--port={port}")
# The argument that makes graphql.mjs run each server.
NODE_SERVERS = {"Apollo Server": "apollo", "Mercurius with JIT": "mercurius"}


def start_node_server(testbed: Testbed, name: str, **environment: str) -> str:
    """Start one of NODE_SERVERS, and return its GraphQL address."""
    command = ("node", HERE / "graphql.mjs", NODE_SERVERS[name], "{port}")
    return testbed.start_peer(*command, NODE_ENV="production", **environment) + "/graphql"


def start_graphql_peers(testbed: Testbed, **environment: str) -> dict[str, str]:
    """Return each server's GraphQL address, by the server's name."""
    urls = {name: start_node_server(testbed, name, **environment) for name in NODE_SERVERS}
    strawberry = testbed.start_peer(*UVICORN, "bench.peers.stock_strawberry:app", **environment)
    return {**urls, "stock Strawberry": f"{strawberry}/graphql"}


async def rate_of_script(testbed: Testbed, file_name: str, *arguments: object) -> float:
    """Run a script from this folder that does a fixed amount of work and prints its rate."""
    script = HERE / file_name
    if script.suffix == ".py":
        program = [sys.executable, "-m", f"{__package__}.{script.stem}"]
    else:
        program = ["node", str(script)]
    command = [*program, *map(str, arguments)]
    environment = {**os.environ, "DATABASE_URL": testbed.sql.url}
    output = await asyncio.to_thread(subprocess.check_output, command, env=environment, cwd=ROOT)
    return float(output.splitlines()[-1])
