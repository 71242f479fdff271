"""The time and a worker's memory for one file of 3 million rows, in each format."""

from bench.jobs import run_job
from bench.measure import Size, peak_memory
from bench.testbed import open_testbed

ROWS = 3_000_000
# The price is a plain numeric, which is the harder kind for Parquet.
QUERY = """SELECT 'SYM' || n AS symbol, md5(n::text) AS name, n / 100.0 AS price,
    n % 2 = 0 AS is_even, timestamptz '2026-01-01' + n * interval '1 s' AS moment
FROM (SELECT generate_series(1, {rows})) AS rows (n)"""


async def run(size: Size) -> None:
    query = QUERY.format(rows=size.of(ROWS))
    async with open_testbed() as testbed:
        await testbed.sql.run(f"""CREATE FUNCTION as_cursor(OUT result refcursor)
            LANGUAGE plpgsql AS $$ BEGIN OPEN result FOR {query}; END $$""")
        s3 = testbed.start_s3()
        api = await testbed.start_gateway("--roles", "api", export=s3)
        for label, file_format, source in (
            ("csv", "csv", query),
            ("csv.gz", "csv.gz", query),
            ("parquet", "parquet", query),
            ("csv from a cursor", "csv", "SELECT as_cursor()"),
        ):
            # Each file gets a new worker, whose memory no earlier file has already raised.
            export = {**s3, "source": {"query": source}}
            worker = await testbed.start_gateway("--roles", "exports", export=export)
            with peak_memory(worker.process) as growth:
                seconds = run_job(api.client, [label], format=file_format)
            print(f"{label}: {seconds:.1f} s; memory grew by {growth.megabytes:.0f} MB")
            await worker.command.stop()
