"""What a worker does when storage, the source or the database fails in the middle of an input."""

import asyncio

import pytest

from adapters.exports.s3_upload import PART_BYTES
from crossdock.composition.exports import open_storage
from crossdock.settings import Settings
from domain.errors import SetupError
from domain.exports.models import ExportFailed
from domain.resilience.retry import RetryPolicy
from tests.support.exports import (
    ECHO,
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
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

ONCE = {"maxAttempts": 1}


async def test_an_outage_while_verifying_does_not_pass_for_a_missing_file(start, bucket):
    gateway = await start(export=bucket.settings(**source(ECHO)), retry=ONCE)
    first = await export(gateway, "A")
    await bucket.relay.cut()
    failed = await export(gateway, "A")
    assert "S3 could not be reached" in failed["errorMessage"]

    await bucket.relay.open()
    redriven = await gateway.post(f"/jobs/{failed['jobId']}/redrive")
    assert (redriven.is_success, redriven.json()["failed"]) == (True, 0)
    job = await ended(gateway, failed["jobId"])
    assert (job["filesReused"], job["dataContent"]) == (1, first["dataContent"])


async def test_an_outage_mid_upload_is_retryable_and_the_next_attempt_clears_its_parts(
    bucket, logs, monkeypatch
):
    quick = RetryPolicy(max_attempts=2, base_delay_seconds=0)
    monkeypatch.setattr("adapters.exports.s3_requests.LARGE_FILE_RETRIES", quick)

    async def cut_off():
        async with storage.upload(address, "input") as write:
            await write(b"1" * PART_BYTES)
            await bucket.relay.cut()
            await write(b"1" * PART_BYTES)

    async with open_storage(Settings(export=bucket.settings())) as storage:
        address = storage.address("a.csv")
        with pytest.raises(ExportFailed, match="S3 could not be reached") as raised:
            await cut_off()
        assert raised.value.retryable
        assert logs("export.abort_failed")[0]["cause"].startswith("S3 could not be reached")
        assert (len(await bucket.open_uploads()), await bucket.listing()) == (1, {})

        await bucket.relay.open()
        async with storage.upload(address, "input") as write:
            await write(b"2" * PART_BYTES)
    assert (await bucket.open_uploads(), len(await bucket.listing())) == ([], 1)


async def test_after_a_move_to_s3_files_in_the_old_folder_are_not_reused(start, bucket):
    before = await start(export=source(ECHO))
    await export(before, "A")
    await before.process.stack.aclose()
    after = await start(export=bucket.settings(**source(ECHO)))
    assert (await export(after, "A"))["filesGenerated"] == 1
    assert len(await bucket.listing()) == 1


async def test_a_folder_that_cannot_be_made_stops_the_start(tmp_path):
    (tmp_path / "file").touch()
    async with open_storage(Settings(export={"destination": str(tmp_path / "file")})) as storage:
        with pytest.raises(SetupError, match=r"Cannot write to .* Check export\.destination"):
            await storage.check()


async def test_a_source_that_is_down_is_tried_again(start, stack, sql, logs):
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    gateway = await start(
        export={"source": {"url": relay.url, "query": GATED}},
        retry={"maxAttempts": 10, "baseDelayMs": 50},
        worker=QUICK,
    )
    async with gate_closed(sql):
        job_id = await submit(gateway, "A")
        await eventually(lambda: sql.value("SELECT count(*) FROM pg_locks WHERE NOT granted"))
        await relay.cut()
        retries = await eventually(lambda: logs("export.retry"))
        await relay.open()
    assert retries[0]["cause"].startswith("Reading the source failed")
    assert await download(gateway, await ended(gateway, job_id)) == b"key\nA\n"


async def test_a_file_finished_while_the_database_is_down_is_recorded_when_it_returns(
    start, stack, sql, tmp_path
):
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    direct_source = {"source": {"url": sql.url, "query": GATED}}
    gateway = await start(database={"url": relay.url}, export=direct_source, worker=QUICK)
    async with gate_closed(sql):
        job_id = await submit(gateway, "A")
        await eventually(lambda: sql.value("SELECT count(*) FROM pg_locks WHERE NOT granted"))
        await relay.cut()
    await eventually(lambda: list(tmp_path.rglob("*.csv")))
    await asyncio.sleep(0.3)  # its chance to try the database and fail
    await relay.open()
    assert (await ended(gateway, job_id))["status"] == "COMPLETED"
    assert await sql.column("SELECT attempt_count FROM export_job_input") == [1]


async def test_a_bug_fails_the_input_and_only_the_log_has_its_message(start, logs, monkeypatch):
    async def broken(*_):
        raise KeyError("internal detail")

    monkeypatch.setattr("persistence.exports.source.PostgresRowSource.copy", broken)
    job = await export(await start(export=source(ECHO), retry=ONCE), "A")
    assert job["errorMessage"].endswith("An unexpected KeyError; see the worker's log")
    assert len(logs("export.crashed")) == 1


async def test_an_input_marked_to_run_alone_waits_for_the_others_to_end(start, sql):
    api = await start(roles=["api"])
    job_id = await submit(api, "A", "SUSPECT")
    await sql.run(
        "UPDATE export_job_input SET status = 'RETRY_WAIT', runs_alone = true,"
        " next_retry_at = now() + interval '1 day' WHERE index_key = 'SUSPECT'"
    )
    async with gate_closed(sql):
        await start(roles=["exports"], export=source(GATED), worker=QUICK)
        await job_when(api, job_id, lambda job: job["running"])
        await sql.run("UPDATE export_job_input SET next_retry_at = now() WHERE runs_alone")
        await asyncio.sleep(0.3)  # several polls, each a chance to start it too early
        running = "SELECT index_key FROM export_job_input WHERE status = 'RUNNING'"
        assert await sql.column(running) == ["A"]
    assert (await ended(api, job_id))["done"] == 2
    assert (await export(api, "B"))["status"] == "COMPLETED"
