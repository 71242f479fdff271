"""`python -m bench.peers.copy_to_s3 S3_JSON FILES AT_ONCE` prints files a second. No leases."""

import asyncio
import io
import json
import os
import sys
import time

import asyncpg
import uvloop

from adapters.exports.s3 import open_s3
from crossdock.embedded.s3 import BUCKET
from domain.exports.settings import S3Settings
from harness.samples import EXPORT_DAY
from persistence.exports.constituents import BUILT_IN_QUERY


async def main(settings: S3Settings, files: int, at_once: int) -> None:
    numbers, url = iter(range(files)), os.environ["DATABASE_URL"]
    async with open_s3(settings) as s3, asyncpg.create_pool(url, min_size=at_once) as pool:

        async def copy_in_turn() -> None:
            for number in numbers:
                body = io.BytesIO()

                async def write(chunk: bytes, body: io.BytesIO = body) -> None:
                    body.write(chunk)

                key = (f"K{number}", EXPORT_DAY, "CLS")
                await pool.copy_from_query(
                    BUILT_IN_QUERY, *key, output=write, format="csv", header=True
                )
                body.seek(0)
                await s3.put_object(Bucket=BUCKET, Key=f"bare/{began}/{number}.csv", Body=body)

        began = time.monotonic()
        await asyncio.gather(*(copy_in_turn() for _ in range(at_once)))
        print(files / (time.monotonic() - began))


if __name__ == "__main__":
    uvloop.run(main(S3Settings.model_validate(json.loads(sys.argv[1])), *map(int, sys.argv[2:])))
