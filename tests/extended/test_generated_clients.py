"""Needs `make .venv/generators.stamp`."""

import os
import subprocess
import sys

from tests.support.manual import ROOT, examples

PATH = f"{ROOT / '.venv/generators/bin'}:{os.environ['PATH']}"


def run(*command, cwd=ROOT):
    env = {**os.environ, "PATH": PATH}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_python_client_has_not_drifted_from_the_contract(tmp_path):
    run("make", "client", f"GENERATED={tmp_path}/generated")
    checked_in = "clients/python/crossdock_client/generated"
    run("diff", "--recursive", "--exclude=__pycache__", checked_in, tmp_path / "generated")


async def test_the_python_client_installs_alone_and_runs_its_examples(commands, tmp_path):
    demo = await commands.spawn("demo", "--port", 0)
    run(sys.executable, "-m", "venv", tmp_path)
    run(tmp_path / "bin/pip", "install", ROOT / "clients/python")
    pages = ("clients/python/README.md", "docs/clients.md")
    program = "".join(examples(page, "python")[0] for page in pages)
    program = program.replace("http://127.0.0.1:8000", await demo.address())
    assert run(tmp_path / "bin/python", "-c", program, cwd=tmp_path).splitlines() == [
        "Gaming",
        "GB",
        "CdsResponse(account_id=None, programme=None, initiatives=())",
    ]
