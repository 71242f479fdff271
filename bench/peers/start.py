import os
import subprocess
import sys
from pathlib import Path

from bench.rig import ROOT, Rig

HERE = Path(__file__).parent
UVICORN = (sys.executable, "-m", "uvicorn", "--no-access-log", "--lifespan=off", "--port={port}")


def graphql_peers(rig: Rig, **environment: str) -> dict[str, str]:
    """Each server's GraphQL address."""
    node = ("node", HERE / "graphql.mjs")
    commands = {
        "Apollo Server": (*node, "apollo", "{port}"),
        "Mercurius with JIT": (*node, "mercurius", "{port}"),
        "stock Strawberry": (*UVICORN, "bench.peers.stock_strawberry:app"),
    }
    return {
        name: rig.server(*command, NODE_ENV="production", **environment).url + "/graphql"
        for name, command in commands.items()
    }


def rate_of(rig: Rig, script: str, *arguments: object) -> float:
    """Run a peer that does a fixed amount of work and prints its rate."""
    program = (
        ("node", HERE / script)
        if "." in script
        else (sys.executable, "-m", f"{__package__}.{script}")
    )
    command = [str(word) for word in (*program, *arguments)]
    env = {**os.environ, "DATABASE_URL": rig.database_url}
    return float(subprocess.check_output(command, env=env, cwd=ROOT).splitlines()[-1])
