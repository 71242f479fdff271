"""The product as users install it, outside the checkout.

CROSSDOCK_TEST_PYTHONS names the interpreters to try; by default, the one that runs the tests.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import tour
from tests.support.manual import ROOT, examples, write_python_files
from tests.support.waiting import eventually

PYTHONS = os.environ.get("CROSSDOCK_TEST_PYTHONS", "").split() or [sys.executable]
TOP_LEVEL_NAMES = """
from importlib.metadata import files
print(*sorted({file.parts[0] for file in files("crossdock") if file.parts[0] != ".."}))
"""


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, cwd="/")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(params=PYTHONS, ids=lambda path: Path(path).name)
def python(request):
    return request.param


def install(python, folder, kind, extras=""):
    """Return the new environment's `bin`. The git URL installs the last commit."""
    run(python, "-m", "venv", folder / "venv")
    source = f"git+file://localhost{ROOT}"
    if kind != "git":
        run(sys.executable, "-m", "build", f"--{kind}", "--outdir", folder / "dist", ROOT)
        (built,) = (folder / "dist").iterdir()
        source = built.as_uri()
    pinned = ("--no-compile", "--constraint", ROOT / "constraints.txt")
    run(folder / "venv/bin/pip", "install", *pinned, f"crossdock{extras} @ {source}")
    return folder / "venv/bin"


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
async def test_all_five_systems_and_a_restart(kind, python, folder, commands, cds, bucket, topic):
    programs = install(python, folder, kind)
    package, metadata = run(programs / "python", "-c", TOP_LEVEL_NAMES).split()
    assert (package, metadata.endswith(".dist-info")) == ("crossdock", True)

    config = commands.config(**tour.settings(cds, bucket, topic))
    serve, program = ("serve", "--port", 0, "--config", config), [programs / "crossdock"]
    gateway = await commands.connect(await commands.spawn(*serve, program=program))
    await tour.tour(gateway, topic)
    assert "query Fetch" in (await gateway.get("/graphql", headers={"Accept": "text/html"})).text
    assert (await gateway.get("/docs")).status_code == 200
    assert (await gateway.get("/openapi.json")).json()["paths"]
    assert (await gateway.command.stop()).code == 0

    gateway = await commands.connect(await commands.spawn(*serve, program=program))
    assert (await gateway.health())["success_rate_1h"] == 1

    import_task = ("-c", "from crossdock import CeleryProviderTask")
    missing = await commands.run(*import_task, program=[programs / "python"])
    assert "Install the `celery` extra" in missing.errors


async def test_the_manuals_provider_in_a_project_with_our_layers_names(
    python, folder, commands, cds
):
    programs = install(python, folder, "wheel", "[celery]")
    for name in ("domain", "adapters", "persistence", "schema"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("OWNER = 'the team'\n")
    write_python_files("docs/your-provider.md", folder)
    with (folder / "ranks.py").open("a") as file:
        file.write("import adapters, domain, persistence, schema\nassert domain.OWNER\n")

    # The embedded database follows the settings file, which is not in the project's folder.
    (folder / "gateway").mkdir()
    config = folder / "gateway/settings.yaml"
    config.write_text("telemetry: {flushIntervalMs: 50}")
    serve = ("serve", "--port", 0, "--config", config)
    gateway = await commands.connect(await commands.spawn(*serve, program=[programs / "crossdock"]))
    redis = folder / "redis.sock"
    await commands.spawn("--port", 0, "--unixsocket", redis, program=["redis-server"])
    await eventually(redis.exists)
    env = {
        "CROSSDOCK_CONFIG": str(config),
        "RANKS_URL": f"http://127.0.0.1:{cds.port}",
        "CELERY_BROKER_URL": f"redis+socket://{redis}",
        "CELERY_RESULT_BACKEND": f"redis+socket://{redis}",
    }

    script = await commands.run("rank_once.py", program=[programs / "python"], env=env)
    assert (script.output, script.errors) == ("{'programme': 'Gaming'}\n", "")
    worker = ("-A", "rank_tasks", "worker", "--concurrency=1")
    await commands.spawn(*worker, program=[programs / "celery"], env=env)
    sending = examples("docs/your-provider.md", "python")[-1]
    sender = await commands.run("-c", sending, program=[programs / "python"], env=env)
    assert sender.output == "{'programme': 'Gaming'}\n"

    async def both_calls_are_recorded():
        query = "{ providerExecutions(first: 5) { nodes { outcome } } }"
        return len((await gateway.data(query, {"X-Tenant-Id": "acme"}))["nodes"]) == 2

    await eventually(both_calls_are_recorded)
    assert (await gateway.health("ranks", "acme"))["success_rate_1h"] == 1
    assert not (folder / ".crossdock").exists()
