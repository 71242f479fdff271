"""How long a job of one input takes, when a job of 10,000 is ahead of it."""

import time
from statistics import median

from bench.jobs import numbered_keys, run_job, submit
from bench.measure import Size
from bench.testbed import open_testbed

FILE_SECONDS = 0.5
SMALL_JOBS = "SELECT completed_at - requested_at FROM export_job WHERE total_inputs = 1"


async def run(size: Size) -> None:
    inputs = size.of(10_000)
    async with open_testbed() as testbed:
        source = {"query": f"SELECT $1 AS key FROM pg_sleep({FILE_SECONDS})"}
        gateway = await testbed.start_gateway(export={**testbed.start_s3(), "source": source})
        large = submit(gateway.client, numbered_keys(inputs))
        for number in range(size.of(10)):
            time.sleep(0.37)  # An uneven pause keeps the small jobs out of step with the files.
            run_job(gateway.client, [f"SMALL{number}"])
        done = gateway.client.get(f"/jobs/{large}").json()["done"]
        seconds = [each.total_seconds() for each in await testbed.sql.column(SMALL_JOBS)]
    print(
        f"From submission to its end, where a file takes {FILE_SECONDS} s: median "
        f"{median(seconds):.2f} s, most {max(seconds):.2f} s. The large job had done {done:,} of "
        f"{inputs:,}."
    )
