import pytest

from adapters.exports.s3_upload import PART_BYTES
from crossdock.composition.exports import open_storage
from crossdock.settings import Settings
from domain.errors import SetupError
from tests.support.exports import (
    ECHO,
    GATED_UPLOAD,
    QUICK,
    download,
    ended,
    export,
    gate_closed,
    job_when,
    source,
    submit,
)
from tests.support.gateway import open_test_gateway
from tests.support.waiting import eventually


async def no_open_uploads(bucket):
    async def none():
        return not await bucket.open_uploads()

    await eventually(none)


async def test_a_second_job_reuses_the_file_with_no_write_and_links_work(start, bucket):
    gateway = await start(export=bucket.settings(**source(ECHO)))
    first = await export(gateway, "S&P 500")
    before = await bucket.listing()
    second = await export(gateway, "S&P 500")
    assert (second["filesReused"], second["dataContent"]) == (1, first["dataContent"])
    assert await bucket.listing() == before
    query = "query($id: ID!) { exportJob(id: $id) { inputs { nodes { downloadUrl } } } }"
    (node,) = (await gateway.data(query, id=second["jobId"]))["inputs"]["nodes"]
    content = (await gateway.get(node["downloadUrl"])).content
    assert (
        content == await download(gateway, second) == b"key,day,indicator\nS&P 500,20240202,CLS\n"
    )

    await bucket.client.delete_object(**bucket.object(first["dataContent"][0]["s3Path"]))
    assert (await export(gateway, "S&P 500"))["filesGenerated"] == 1


async def test_an_outage_gives_retries_then_the_dlq_and_redrive_completes(start, bucket, logs):
    retry = {"maxAttempts": 3, "baseDelayMs": 20}
    gateway = await start(export=bucket.settings(**source(ECHO)), retry=retry, worker=QUICK)
    await bucket.relay.cut()
    failed = await export(gateway, "A")
    assert (failed["status"], failed["failed"]) == ("FAILED", 1)
    assert failed["errorMessage"].startswith(
        "inputs[0] (A, 20240202, CLS): S3 could not be reached"
    )
    assert [line["attempt"] for line in logs("export.retry") + logs("export.dead_letter")] == [
        1,
        2,
        3,
    ]

    await bucket.relay.open()
    redrive = "mutation($id: ID!) { redriveExportJob(id: $id) { errorMessage failed } }"
    assert await gateway.data(redrive, id=failed["jobId"]) == {"errorMessage": None, "failed": 0}
    assert (await ended(gateway, failed["jobId"]))["status"] == "COMPLETED"


async def test_a_large_file_is_invisible_until_it_is_whole(start, bucket, sql):
    gateway = await start(export=bucket.settings(**source(GATED_UPLOAD)))
    async with gate_closed(sql):
        job_id = await submit(gateway, "A")
        await eventually(bucket.open_uploads)
        assert await bucket.listing() == {}
    content = await download(gateway, await ended(gateway, job_id))
    assert (content.count(b"\n"), await bucket.open_uploads()) == (10_001, [])


async def test_a_failed_upload_is_aborted(start, bucket):
    breaks_late = "SELECT repeat('x', 999), 1 / (10000 - n) FROM generate_series(1, 10000) AS n"
    job = await export(await start(export=bucket.settings(**source(breaks_late))), "A")
    assert "DivisionByZero" in job["errorMessage"]
    assert (await bucket.open_uploads(), await bucket.listing()) == ([], {})


async def test_cancelling_the_job_aborts_its_upload(start, bucket, sql):
    gateway = await start(export=bucket.settings(**source(GATED_UPLOAD)))
    async with gate_closed(sql):
        job_id = await submit(gateway, "A")
        await eventually(bucket.open_uploads)
        await gateway.post(f"/jobs/{job_id}/cancel")
        await no_open_uploads(bucket)
        job = await job_when(gateway, job_id, lambda job: not job["running"])
    assert (job["status"], await bucket.listing()) == ("CANCELLED", {})


async def test_a_clean_shutdown_aborts_and_hands_back_without_spending_an_attempt(bucket, sql):
    settings = {"database": {"url": sql.url}, "export": bucket.settings(**source(GATED_UPLOAD))}
    async with gate_closed(sql), open_test_gateway(settings) as gateway:
        await submit(gateway, "A")
        await eventually(bucket.open_uploads)
        await gateway.process.stack.aclose()
    rows = await sql.rows("SELECT status, attempt_count FROM export_job_input")
    assert (rows, await bucket.open_uploads()) == ([{"status": "PENDING", "attempt_count": 0}], [])


@pytest.mark.parametrize("size", [10, PART_BYTES + 10])
@pytest.mark.parametrize("where", ["s3", "folder"])
async def test_a_published_file_is_never_replaced(bucket, tmp_path, where, size):
    export = bucket.settings() if where == "s3" else {"destination": str(tmp_path)}
    async with open_storage(Settings(export=export)) as storage:
        address = storage.address("a/b.csv")
        for letter in (b"1", b"2"):
            async with storage.upload(address, "input") as write:
                await write(letter * size)
        local = storage.local_path(address)
    assert (local.read_bytes() if local else await bucket.read(address)) == b"1" * size
    assert await bucket.open_uploads() == []


async def test_a_missing_bucket_stops_the_start(bucket):
    export = {**bucket.settings(), "destination": "s3://no-such-bucket/x"}
    async with open_storage(Settings(export=export)) as storage:
        with pytest.raises(SetupError, match="The bucket no-such-bucket does not exist"):
            await storage.check()


async def test_a_file_past_s3s_part_limit_fails_once_with_the_cause(start, bucket, monkeypatch):
    monkeypatch.setattr("adapters.exports.s3_upload.MAX_PARTS", 1)
    query = "SELECT repeat('x', 999) AS text FROM generate_series(1, 10000)"
    job = await export(await start(export=bucket.settings(**source(query))), "A")
    assert (job["status"], "the most for one upload" in job["errorMessage"]) == ("FAILED", True)
    assert (await bucket.open_uploads(), await bucket.listing()) == ([], {})
