"""The product as users install it: outside the checkout, with no extras.

CROSSDOCK_TEST_PYTHONS names the interpreters to try; by default, the one that runs the tests.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import tour
from tests.support.manual import ROOT

PYTHONS = os.environ.get("CROSSDOCK_TEST_PYTHONS", "").split() or [sys.executable]


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(params=PYTHONS, ids=lambda path: Path(path).name)
def python(request):
    return request.param


@pytest.fixture(params=["wheel", "git"])
def installed(request, python, folder):
    """The path of the `crossdock` command. The git URL installs the last commit."""
    pip = folder / "venv/bin/pip"
    run(python, "-m", "venv", folder / "venv")
    source = f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        (source,) = folder.glob("*.whl")
    run(pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", source)
    return folder / "venv/bin/crossdock"


async def test_all_five_systems_and_a_restart(installed, commands, cds, bucket, topic):
    config = commands.config(**tour.settings(cds, bucket, topic))
    serve = ("serve", "--port", 0, "--config", config)
    gateway = await commands.connect(await commands.spawn(*serve, program=[installed]))
    await tour.tour(gateway, topic)
    assert "query Fetch" in (await gateway.get("/graphql", headers={"Accept": "text/html"})).text
    assert (await gateway.get("/openapi.json")).json()["paths"]
    assert (await gateway.command.stop()).code == 0

    gateway = await commands.connect(await commands.spawn(*serve, program=[installed]))
    assert (await gateway.health())["success_rate_1h"] == 1

    python = [installed.with_name("python")]
    missing = await commands.run("-c", "from crossdock import CeleryProviderTask", program=python)
    assert "Install the `celery` extra" in missing.errors
