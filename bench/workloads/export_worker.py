"""A worker's memory for a 3-million-row file, and how soon it starts and takes over work."""

import time
from statistics import median

from bench.jobs import numbered_keys, run_job, submit
from bench.measure import Figure, Round, Size, peak_memory
from bench.testbed import Gateway, Testbed, open_testbed

LEASE_SECONDS = 3
DEFAULT_POLL_SECONDS = 1


async def start_api_and_worker(testbed: Testbed, big_rows: int) -> tuple[Gateway, Gateway]:
    """The key BIG exports `big_rows` rows, and any other key exports ten."""
    query = f"""SELECT 'SYM' || n AS symbol, 'Company number ' || n AS name, n / 100.0 AS price
        FROM (SELECT generate_series(1, CASE $1 WHEN 'BIG' THEN {big_rows} ELSE 10 END))
        AS rows (n)"""
    export = {**testbed.start_s3(), "source": {"query": query}}
    api = await testbed.start_gateway("--roles", "api", export=export)
    worker = await testbed.start_gateway("--roles", "exports", export=export)
    return api, worker


async def claim_delays_ms(testbed: Testbed, api: Gateway, jobs: int) -> list[float]:
    """Submit small jobs one by one, and return how long each waited for the idle worker."""
    await testbed.sql.run("TRUNCATE export_job, export_artifact CASCADE")
    for key in numbered_keys(jobs):
        run_job(api.client, [key])
        time.sleep(0.13)  # An uneven pause keeps the jobs out of step with the worker's polling.
    waits = await testbed.sql.column("SELECT started_at - requested_at FROM export_job")
    return [wait.total_seconds() * 1000 for wait in waits]


async def seconds_to_take_over(testbed: Testbed) -> float:
    """Kill a worker that holds an input, and time how long another takes to run it again."""
    settings = {
        "export": {"source": {"query": "SELECT pg_sleep(60)"}},
        "worker": {"lease": {"seconds": LEASE_SECONDS}},
    }
    attempts = {"query": "{ exportJobs { nodes { inputs { nodes { attemptCount } } } } }"}
    first = await testbed.start_gateway(**settings)
    submit(first.client, ["A"])
    second = await testbed.start_gateway(**settings)
    first.process.kill()
    killed_at = time.monotonic()
    while '"attemptCount":2' not in second.client.post("/graphql", json=attempts).text:
        time.sleep(0.02)
    return time.monotonic() - killed_at


async def run(size: Size) -> None:
    rows = size.of(3_000_000)
    async with open_testbed() as testbed:
        api, worker = await start_api_and_worker(testbed, rows)
        delays = await claim_delays_ms(testbed, api, size.of(30))
        with peak_memory(worker.process) as growth:
            seconds = run_job(api.client, ["BIG"])
    print(f"From submission to claim: median {median(delays):.1f} ms, most {max(delays):.1f} ms")
    print(f"{rows:,} rows to S3 in {seconds:.1f} s; memory grew by {growth.megabytes:.0f} MB")

    async with open_testbed() as testbed:
        seconds = await seconds_to_take_over(testbed)
    print(
        f"A killed worker's input ran again after {seconds:.1f} s "
        f"(lease {LEASE_SECONDS} s, poll {DEFAULT_POLL_SECONDS} s)"
    )


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    """The takeover is left out, because the lease sets its time."""
    rows = size.of(1_500_000)
    api, _ = await start_api_and_worker(testbed, rows)

    async def measure() -> list[Figure]:
        delays = await claim_delays_ms(testbed, api, size.of(20))
        seconds = run_job(api.client, ["BIG"])
        return [
            Figure("From submission to claim", median(delays), "ms"),
            Figure(f"One file of {rows:,} rows", seconds * 1000, "ms"),
        ]

    return measure
