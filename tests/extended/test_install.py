"""The product as users install it: outside the checkout, with no extras."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(params=["wheel", "git"])
def installed(request, folder):
    """The path of the `crossdock` command. The git URL installs the last commit."""
    pip = folder / "venv/bin/pip"
    run(sys.executable, "-m", "venv", folder / "venv")
    source = f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        (source,) = folder.glob("*.whl")
    run(pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", source)
    return folder / "venv/bin/crossdock"


async def test_it_serves_and_keeps_its_history_over_a_restart(installed, commands, cds):
    serve = ("serve", "--port", 0, "--config", commands.config(providers={"CDS": cds.settings()}))
    gateway = await commands.connect(await commands.spawn(*serve, program=[installed]))
    assert await gateway.failure() is None
    assert "query Fetch" in (await gateway.get("/graphql", headers={"Accept": "text/html"})).text
    assert (await gateway.get("/openapi.json")).json()["paths"]
    assert (await gateway.command.stop()).code == 0

    gateway = await commands.connect(await commands.spawn(*serve, program=[installed]))
    assert (await gateway.health())["success_rate_1h"] == 1
