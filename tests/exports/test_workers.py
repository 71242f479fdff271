"""Real worker processes that are killed, frozen and raced."""

import asyncio
import signal
from collections import Counter

import pytest

from tests.support.exports import (
    GATED,
    GATED_UPLOAD,
    download,
    ended,
    gate_closed,
    job_when,
    source,
    submit,
)
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

LEASE, POLL = 3, 0.1
WORKER = {"lease": {"seconds": LEASE}, "poll": {"intervalMs": int(POLL * 1000)}}
INPUTS = "SELECT * FROM export_job_input ORDER BY position"


@pytest.fixture
def workers(commands, database_url):
    async def start(count, worker=WORKER, **settings):
        tree = {"database": {"url": database_url}, "worker": worker, **settings}
        started = (commands.serve("--roles", "exports", **tree) for _ in range(count))
        return [client.command for client in await asyncio.gather(*started)]

    return start


async def holder(sql, candidates, key="A"):
    owner = await sql.value(
        "SELECT lease_owner FROM export_job_input WHERE status = 'RUNNING' AND index_key = $1", key
    )
    return next((c for c in candidates if f":{c.process.pid}" in (owner or "")), None)


@pytest.mark.slow
async def test_one_killed_mid_upload_is_replaced_and_its_upload_cleared(
    start, workers, bucket, sql
):
    export = bucket.settings(**source(GATED_UPLOAD))
    api, pair = await start(roles=["api"], export=export), await workers(2, export=export)
    async with gate_closed(sql):
        job_id = await submit(api, "A")
        await eventually(bucket.open_uploads)
        await (await holder(sql, pair)).stop(signal.SIGKILL)
    job = await ended(api, job_id)
    assert (await download(api, job)).count(b"\n") == 10_001
    assert [(row["status"], row["attempt_count"]) for row in await sql.rows(INPUTS)] == [
        ("SUCCEEDED", 2)
    ]
    assert (await bucket.open_uploads(), len(await bucket.listing())) == ([], 1)


@pytest.mark.slow
async def test_one_frozen_past_its_lease_changes_nothing_when_it_wakes(start, workers, bucket, sql):
    differs_each_time = "SELECT clock_timestamp() FROM pg_advisory_xact_lock_shared(1)"
    export = bucket.settings(**source(differs_each_time))
    api, pair = await start(roles=["api"], export=export), await workers(2, export=export)
    async with gate_closed(sql):
        job_id = await submit(api, "A")
        await eventually(lambda: sql.value("SELECT count(*) FROM pg_locks WHERE NOT granted"))
        frozen = await holder(sql, pair)
        frozen.process.send_signal(signal.SIGSTOP)
    assert (await ended(api, job_id))["status"] == "COMPLETED"

    async def everything():
        artifacts = await sql.rows("SELECT * FROM export_artifact")
        return await sql.rows(INPUTS), artifacts, await bucket.listing()

    before = await everything()
    frozen.process.send_signal(signal.SIGCONT)
    await asyncio.sleep(0.5)  # its chance to do harm
    assert (await frozen.stop()).code == 0
    assert await everything() == before
    assert frozen.logs("export.generated") == []


@pytest.mark.slow
async def test_four_racing_on_one_job_each_input_ends_once(start, workers, sql):
    api = await start(roles=["api"])
    four = await workers(4, worker={"concurrency": 3}, export=source(GATED))
    async with gate_closed(sql):
        job_id = await submit(api, *map(str, range(300)))
        await job_when(api, job_id, lambda job: job["running"] == 12)
    assert (await ended(api, job_id))["done"] == 300
    stopped = await asyncio.gather(*(worker.stop() for worker in four))
    written = Counter(
        line["path"] for worker in stopped for line in worker.logs("export.generated")
    )
    assert (len(written), set(written.values())) == (300, {1})
    assert {row["attempt_count"] for row in await sql.rows(INPUTS)} == {1}
    assert sum(len(worker.logs("export.ended")) for worker in stopped) == 1


@pytest.mark.slow
async def test_an_input_that_kills_every_worker_goes_to_the_dlq_alone(start, workers, sql):
    """The others wait at the gate while it runs beside them, so that they die with it."""
    query = """SELECT $1 FROM pg_sleep(CASE WHEN $1 = 'KILLER' OR EXISTS (
        SELECT FROM export_job_input WHERE index_key = 'KILLER' AND status = 'RUNNING'
    ) THEN 60 ELSE 0 END)"""
    api = await start(roles=["api"])
    job_id = await submit(api, "A", "B", "KILLER")
    short = {**WORKER, "lease": {"seconds": 1.5}}
    for _ in range(3):
        (worker,) = await workers(1, short, export=source(query), retry={"maxAttempts": 3})
        await eventually(lambda worker=worker: holder(sql, [worker], "KILLER"))
        await worker.stop(signal.SIGKILL)
    await start(roles=["exports"], worker=short, export=source(query), retry={"maxAttempts": 3})
    job = await ended(api, job_id)
    assert job["errorMessage"].startswith("inputs[2] (KILLER, 20240202, CLS): Its worker died")
    assert [(row["status"], row["expired_leases"]) for row in await sql.rows(INPUTS)] == [
        ("SUCCEEDED", 2),
        ("SUCCEEDED", 2),
        ("DLQ", 3),
    ]


async def test_leases_are_renewed_and_a_worker_that_is_cut_off_stops_itself(
    start, stack, sql, logs
):
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    export = {"source": {"url": sql.url, "query": GATED}}
    gateway = await start(database={"url": relay.url}, export=export, worker=WORKER)
    async with gate_closed(sql):
        job_id = await submit(gateway, "A")
        first = await eventually(lambda: sql.value("SELECT lease_until FROM export_job_input"))
        await eventually(lambda: sql.value("SELECT lease_until > $1 FROM export_job_input", first))
        await relay.cut()
        await eventually(lambda: logs("export.lease_lost"))
    await relay.open()
    assert (await ended(gateway, job_id))["status"] == "COMPLETED"
