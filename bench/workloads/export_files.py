"""files of 20,000 rows to S3, beside a bare COPY-to-S3 script at the same concurrency"""

import asyncio
import json
from functools import partial

import httpx

from adapters.exports.s3 import open_s3
from bench.jobs import DAY, run_job
from bench.peers.start import rate_of
from bench.report import in_turns, report
from bench.rig import Rig
from crossdock.embedded.s3 import BUCKET
from domain.exports.settings import S3Settings, WorkerSettings

FILES, ROWS, ROUNDS = 64, 20_000, 7
LOAD = f"""
INSERT INTO index_snapshot (index_key, effective_date, asof_indicator)
SELECT 'K' || n, {DAY}, 'CLS' FROM generate_series(0, {FILES - 1}) AS n;
INSERT INTO index_constituent
SELECT snapshot_id, n, 'SYM' || n, 'Company ' || n || ', Inc.', 'Information Technology',
    round(n / 7.0, 2), n * 1000, n * 1e6, round(1.0 / n, 8)
FROM index_snapshot, generate_series(1, {ROWS}) AS n ORDER BY 1, 2"""


async def digests(settings: S3Settings) -> list[str]:
    async with open_s3(settings) as s3:
        listed = await s3.list_objects_v2(Bucket=BUCKET)
    return [each["ETag"] for each in listed["Contents"]]


def run() -> None:
    def crossdock() -> float:
        rig.sql("TRUNCATE export_artifact")
        with httpx.Client(base_url=gateway.url, trust_env=False) as client:
            return FILES / run_job(client, (f"K{number}" for number in range(FILES)), 0.5)

    with Rig() as rig:
        export = rig.s3()
        gateway = rig.gateway(export=export)
        rig.sql(LOAD)
        rig.sql("VACUUM ANALYZE")
        rig.sql("CHECKPOINT")
        options = (json.dumps(export["s3"]), FILES, WorkerSettings().concurrency)
        bare = partial(rate_of, rig, "copy_to_s3", *options)
        rates = in_turns({"Crossdock": crossdock, "bare COPY to S3": bare}, ROUNDS)
        written = asyncio.run(digests(S3Settings.model_validate(export["s3"])))
        assert written == written[:1] * 2 * FILES * ROUNDS, "every file has the same bytes"
    report("Export files to S3", "files", rates)
