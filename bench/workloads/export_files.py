"""Files of 20,000 rows to S3, beside a bare COPY-to-S3 script at the same concurrency."""

import json
from functools import partial
from typing import Any

from adapters.exports.s3 import open_s3
from bench.jobs import numbered_keys, run_job
from bench.measure import Figure, Round, Size, in_turns
from bench.peers.start import rate_of_script
from bench.report import report
from bench.testbed import Gateway, Testbed, open_testbed
from crossdock.embedded.s3 import BUCKET
from domain.exports.settings import S3Settings, WorkerSettings
from harness.samples import EXPORT_DAY

ROWS = 20_000


async def store_snapshots(testbed: Testbed, files: int, rows: int) -> None:
    """Store the same rows under one key for each file."""
    await testbed.sql.run(f"""
        INSERT INTO index_snapshot (index_key, effective_date, asof_indicator)
        SELECT 'K' || n, {EXPORT_DAY}, 'CLS' FROM generate_series(0, {files - 1}) AS n;
        INSERT INTO index_constituent
        SELECT snapshot_id, n, 'SYM' || n, 'Company ' || n || ', Inc.', 'Information Technology',
            round(n / 7.0, 2), n * 1000, n * 1e6, round(1.0 / n, 8)
        FROM index_snapshot, generate_series(1, {rows}) AS n ORDER BY 1, 2""")
    await testbed.settle_database()


async def files_a_second(testbed: Testbed, gateway: Gateway, files: int) -> float:
    await testbed.sql.run("TRUNCATE export_artifact")  # Otherwise the last files would be reused.
    return files / run_job(gateway.client, numbered_keys(files), poll_seconds=0.5)


async def stored_digests(s3_settings: dict[str, Any]) -> list[str]:
    async with open_s3(S3Settings.model_validate(s3_settings)) as s3:
        listed = await s3.list_objects_v2(Bucket=BUCKET)
    return [each["ETag"] for each in listed["Contents"]]


async def run(size: Size) -> None:
    files, rounds = size.of(64), size.of(7)
    async with open_testbed() as testbed:
        export = testbed.start_s3()
        gateway = await testbed.start_gateway(export=export)
        await store_snapshots(testbed, files, size.of(ROWS))
        options = (json.dumps(export["s3"]), files, WorkerSettings().concurrency)
        contenders = {
            "Crossdock": partial(files_a_second, testbed, gateway, files),
            "bare COPY to S3": partial(rate_of_script, testbed, "copy_to_s3.py", *options),
        }
        rates = await in_turns(contenders, rounds)
        digests = await stored_digests(export["s3"])
    assert len(digests) == len(contenders) * files * rounds, "some files are missing"
    assert len(set(digests)) == 1, "the files do not all have the same bytes"
    report("Export files to S3", "files", rates, size)


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    files = size.of(32)
    gateway = await testbed.start_gateway(export=testbed.start_s3())
    await store_snapshots(testbed, files, size.of(ROWS))
    await files_a_second(testbed, gateway, size.of(8))  # The first uploads open the connections.

    async def measure() -> list[Figure]:
        return [Figure("Files to S3", await files_a_second(testbed, gateway, files), "a second")]

    return measure
