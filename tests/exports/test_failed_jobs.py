"""Closing and finishing a FAILED job, through the API and by SQL."""

import asyncio
from uuid import uuid4

import pytest

from tests.support.exports import (
    FAILS_BAD_KEYS,
    GATED,
    QUICK,
    download,
    ended,
    export,
    gate_closed,
    job_when,
    source,
    submit,
)

DEAD_LETTERS = "{ exportQueue { deadLetters } }"
CREATE_JOB = """insert into export_job (job_id, job_key, status, requested_at, total_inputs)
values ($1, $2, 'SUBMITTED', now(), $3)"""
CREATE_INPUT = """insert into export_job_input (input_id, job_id, index_key, effective_date,
  asof_indicator, status, attempt_count, is_reused)
values ($1, $2, $3, 20240202, 'CLS', 'PENDING', 0, false)"""


@pytest.fixture
async def gateway(start):
    return await start(export=source(FAILS_BAD_KEYS), worker=QUICK)


async def settled(gateway, *keys):
    """A FAILED job's running inputs go on, so this waits for them too."""
    job_id = (await export(gateway, *keys))["jobId"]
    return await job_when(gateway, job_id, lambda job: not job["running"])


async def test_cancelling_a_failed_job_clears_its_dead_letters_and_keeps_its_cause(gateway):
    failed = await settled(gateway, "BAD")
    assert await gateway.data(DEAD_LETTERS) == {"deadLetters": 1}
    closed = (await gateway.post(f"/jobs/{failed['jobId']}/cancel")).json()
    assert closed == {**failed, "status": "CANCELLED"}
    assert await gateway.data(DEAD_LETTERS) == {"deadLetters": 0}
    assert (await gateway.post(f"/jobs/{failed['jobId']}/redrive")).status_code == 409


async def test_dropping_the_failed_inputs_finishes_the_rest(gateway):
    job_id = (await settled(gateway, "A", "BAD", "C"))["jobId"]
    redrive = f"/jobs/{job_id}/redrive"
    assert (await gateway.post(redrive, json={"dropFailed": "yes"})).status_code == 400
    assert (await gateway.post(redrive, content="null")).status_code == 200
    assert (await ended(gateway, job_id))["status"] == "FAILED"

    await gateway.post(redrive, json={"dropFailed": True})
    job = await ended(gateway, job_id)
    assert (job["status"], job["total"], job["failed"]) == ("COMPLETED", 2, 0)
    assert [file["indexKey"] for file in job["dataContent"]] == ["A", "C"]
    dropped = {
        "indexKey": "BAD",
        "effectiveDate": 20240202,
        "asofindicator": "CLS",
        "position": 1,
        "errorMessage": "The source has no rows for this input",
    }
    assert (job["dropped"], await download(gateway, job, 2)) == ([dropped], b"key\nC\n")
    fields = " ".join(dropped)
    listed = await gateway.data(
        f"{{ exportJobs {{ nodes {{ dropped {{ totalCount nodes {{ {fields} }} }} }} }} }}"
    )
    assert listed["nodes"] == [{"dropped": {"totalCount": 1, "nodes": [dropped]}}]
    assert await gateway.data(DEAD_LETTERS) == {"deadLetters": 0}


async def test_a_job_whose_every_input_is_dropped_completes_with_no_file(gateway):
    job_id = (await settled(gateway, "BAD"))["jobId"]
    drop = "mutation($id: ID!) { redriveExportJob(id: $id, dropFailed: true) { total } }"
    assert await gateway.data(drop, id=job_id) == {"total": 0}
    job = await ended(gateway, job_id)
    assert (job["status"], job["dataContent"], len(job["dropped"])) == ("COMPLETED", [], 1)


async def test_resetting_the_dead_letters_by_sql_reopens_the_job(gateway, sql):
    job_id = (await settled(gateway, "BAD1", "BAD2"))["jobId"]
    reset = """UPDATE export_job_input SET status = 'PENDING', index_key = 'GOOD' || position
        WHERE position = $1"""
    await sql.rows(reset, 0)
    assert (await gateway.get(f"/jobs/{job_id}")).json()["status"] == "FAILED"
    await sql.rows(reset, 1)
    assert (await ended(gateway, job_id))["status"] == "COMPLETED"
    assert await sql.column("SELECT attempt_count FROM export_job_input") == [1, 1]


async def test_a_job_inserted_by_sql_waits_for_all_its_inputs(start, sql):
    gateway = await start(export=source(FAILS_BAD_KEYS), worker=QUICK, finalizer={"intervalMs": 20})
    job_id, job_key = uuid4(), "J20260110_000777"
    await sql.rows(CREATE_JOB, job_id, job_key, 3)
    await sql.rows(CREATE_JOB, uuid4(), "J20260110_000778", 0)
    await sql.rows(CREATE_INPUT, uuid4(), job_id, "A")
    await job_when(gateway, job_key, lambda job: job["done"] == 1)
    await asyncio.sleep(0.2)  # This is the finalizer's chance to end them too early.
    assert await sql.column("SELECT completed_at FROM export_job") == [None, None]
    await asyncio.gather(*(sql.rows(CREATE_INPUT, uuid4(), job_id, key) for key in "BC"))
    job = await ended(gateway, job_key)
    assert (job["status"], job["done"]) == ("COMPLETED", 3)
    assert f"/2026/01/10/{job_key}/A_" in job["dataContent"][0]["s3Path"]


async def test_a_job_inserted_by_sql_may_have_any_key(gateway, sql, tmp_path):
    job_id, job_key = uuid4(), "../by hand"
    await sql.rows(CREATE_JOB, job_id, job_key, 1)
    await sql.rows(CREATE_INPUT, uuid4(), job_id, "A")
    progress = "subscription($id: ID!) { exportJobProgress(id: $id) { status } }"
    async with gateway.subscribe(progress, id=job_key) as socket:
        while (await socket.event())["status"] != "COMPLETED":
            pass
    assert (tmp_path / "exports/undated/~2E~2E~2Fby~20hand/A_20240202_CLS.csv").exists()


@pytest.mark.parametrize("concurrency", [1, 8])
async def test_a_small_job_does_not_wait_for_a_large_one(start, sql, logs, concurrency):
    gateway = await start(export=source(GATED), worker={"concurrency": concurrency})
    async with gate_closed(sql):
        large = await submit(gateway, *map(str, range(1000)))
        await job_when(gateway, large, lambda job: job["running"] == concurrency)
        small = await submit(gateway, "SMALL")
    await ended(gateway, small)
    order = [line["job"] for line in logs("export.generated")]
    assert order.index(small) < 4 * concurrency + 4
