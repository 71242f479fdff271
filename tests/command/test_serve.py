"""The command itself, in processes of its own."""

import asyncio
import json
import re
import signal

import psutil
import pytest

from crossdock.web.listen import listen
from resolvers.explorer import examples
from tests.support.exports import ended
from tests.support.powerfill import RUNS, SLUGS, report
from tests.support.provider import reply
from tests.support.waiting import eventually


def servers_in(folder):
    def is_inside(process):
        try:
            return process.cwd().startswith(str(folder))
        except psutil.Error:
            return False

    return [process for process in psutil.process_iter() if is_inside(process)]


@pytest.mark.slow
async def test_sigterm_finishes_requests_and_a_restart_has_the_history(commands, cds, folder):
    release = asyncio.Event()
    cds.will(reply({}, wait_for=release.wait))
    settings = {"providers": {"CDS": cds.settings()}, "dataDir": "a folder with spaces"}
    gateway = await commands.serve(**settings)
    in_flight = asyncio.create_task(gateway.failure())
    await eventually(lambda: cds.requests)
    gateway.command.process.terminate()
    await eventually(lambda: gateway.command.logs("gateway.stopping"))
    release.set()
    assert await in_flight is None
    assert (await gateway.command.ended()).code == 0
    assert gateway.command.logs("fetch.completed")[0]["request-id"] == "test-1"
    assert servers_in(folder) == []

    restarted = await commands.serve(**settings)
    assert (await restarted.health())["success_rate_1h"] == 1


@pytest.mark.slow
async def test_workers_share_the_port_and_the_metrics_and_end_with_their_parent(
    commands, cds, database_url
):
    settings = {"database": {"url": database_url}, "providers": {"CDS": cds.settings()}}
    gateway = await commands.serve("--workers", 2, **settings)
    await eventually(lambda: len(gateway.command.logs("gateway.started")) == 2, 60)
    gateway.headers["Connection"] = "close"
    children = gateway.command.children()
    workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
    for frozen in workers:  # so that each worker answers some
        frozen.suspend()
        for _ in range(5):
            await gateway.fetch("CDS")
        frozen.resume()
    for _ in range(4):
        assert await gateway.metric("crossdock_provider_attempts_total", provider="cds") == 10
    assert await gateway.metric("crossdock_http_request_seconds_count", status="200") >= 10

    workers[0].kill()
    await eventually(lambda: len(gateway.command.logs("gateway.started")) == 3, 60)
    await gateway.command.stop(signal.SIGKILL)
    await eventually(lambda: not servers_in(commands.folder))


@pytest.mark.slow
async def test_a_dead_worker_is_logged_and_sigterm_stops_its_replacement_too(
    commands, database_url
):
    gateway = await commands.serve("--workers", 2, "--roles", "api", database={"url": database_url})
    parent = gateway.command
    await eventually(lambda: len(parent.logs("gateway.started")) == 2, 60)
    victim = next(child for child in parent.children() if "spawn_main" in " ".join(child.cmdline()))
    victim.kill()
    await eventually(lambda: len(parent.logs("gateway.started")) == 3, 60)
    assert (await parent.stop()).code == 0
    (died,) = parent.logs("worker.died")
    assert (died["pid"], died["exit_code"]) == (victim.pid, -signal.SIGKILL)
    assert len(parent.logs("gateway.stopping")) >= 2
    await eventually(lambda: not servers_in(commands.folder))


@pytest.mark.slow
async def test_each_failure_to_start_is_one_line(commands, sql, bucket):
    with listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        busy = await commands.run("serve", "--port", port)
    url = f"postgresql://user:secret@127.0.0.1:{port}/db"
    unreachable = await commands.run("migrate", env={"CROSSDOCK_DATABASE_URL": url})
    no_file = await commands.run("serve", "--config", "missing.yaml")
    database, export = {"url": sql.url}, bucket.settings(destination="s3://absent")
    config = commands.config(database=database, export=export)
    no_bucket = await commands.run("serve", "--port", 0, "--config", config)
    await sql.run("UPDATE crossdock_version SET version_num = '9999'")
    newer = await commands.run("migrate", "--config", config)
    for command, words in [
        (no_bucket, "The bucket absent does not exist"),
        (newer, "The database is from a newer release"),
        (busy, f"Port {port} on 127.0.0.1 is taken"),
        (unreachable, f"Cannot use the database at 127.0.0.1:{port}/db"),
        (no_file, "missing.yaml: No such file"),
    ]:
        (line,) = command.errors.splitlines()
        assert (command.code, words in line, "secret" in line) == (1, True, False), line


@pytest.mark.slow
async def test_the_demo_answers_every_example_and_ctrl_c_leaves_nothing(commands, folder):
    demo = await commands.spawn("demo", "--port", 0, env={"TMPDIR": str(folder)})
    gateway = await commands.connect(demo)
    *asked, subscription = examples()
    answers = [await gateway.graphql(example) for example in asked]
    async with gateway.event_stream(subscription) as results:
        answers.append(await anext(results))
    assert [answer.get("errors") for answer in answers] == [None] * len(answers)
    assert answers[0]["data"]["fetchSources"]["cds"]["value"]["initiatives"] == ["free-bet"]
    page = (await gateway.get("/graphql", headers={"Accept": "text/html"})).text
    last_tab = json.loads(re.search(r"defaultTabs = (.*)\.map", page)[1])[-1]
    loyalty = (await gateway.data(last_tab))["loyalty"]["value"]
    assert loyalty["offers"] == [{"code": "Gaming-10", "endsAt": "2029-12-31T23:00:00Z"}]
    inputs = [("ABC", 20240202, "CLS"), ("DEF", 20230506, "ADJCLS")]
    names = ("indexKey", "effectiveDate", "asofindicator")
    body = {"inputs": [dict(zip(names, each, strict=True)) for each in inputs]}
    job = await ended(gateway, (await gateway.post("/jobs", json=body)).json()["jobId"])
    assert (job["status"], job["dataContent"][0]["s3Path"][:5]) == ("COMPLETED", "s3://")
    latest, _, older = (run["run_id"] for run in (await gateway.get(RUNS)).json()["runs"])
    assert all([(await report(gateway, latest, slug, limit=1))["rows"] for slug in SLUGS])
    assert (await report(gateway, older, "guide"))["status"] == 410
    await eventually(lambda: gateway.metric("crossdock_decision_events_total", source="KAFKA"))
    assert (await demo.stop(signal.SIGINT)).code == 0
    assert servers_in(folder) == []
    assert [path for path in folder.iterdir() if path.is_dir()] == []
