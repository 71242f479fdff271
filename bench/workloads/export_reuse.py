"""Export inputs that are reused, with `file.reuse.verify` off, beside queues of no-op jobs."""

from functools import partial

from bench.jobs import numbered_keys, run_job
from bench.measure import Figure, Round, Size, in_turns
from bench.peers.start import rate_of_script
from bench.report import report
from bench.testbed import Gateway, Testbed, open_testbed
from harness.samples import EXPORT_DAY

INPUTS = 50_000
JOBS_FOR_SLOW_PEERS = 3000  # The peers that take one job at a time would need minutes for INPUTS.
NO_VERIFY = {"reuse": {"verify": False}}


async def reuse_rate(testbed: Testbed, gateway: Gateway, inputs: int) -> float:
    """Run one job whose every input already has a file, and return the inputs a second."""
    destination = (testbed.folder / "exports").resolve().as_uri()
    await testbed.sql.run(f"""TRUNCATE export_job, export_artifact CASCADE;
        INSERT INTO export_artifact
            (artifact_id, index_key, effective_date, asof_indicator, s3_path, source_job_id)
        SELECT gen_random_uuid(), 'K' || n, {EXPORT_DAY}, 'CLS', '{destination}/' || n,
            gen_random_uuid()
        FROM generate_series(0, {inputs - 1}) AS n;
        ANALYZE export_artifact""")
    # Polling is rare because each poll counts the job's inputs, and nothing polls the peers.
    seconds = run_job(gateway.client, numbered_keys(inputs), poll_seconds=3)
    assert await testbed.sql.value("SELECT files_reused FROM export_job") == inputs
    return inputs / seconds


async def run(size: Size) -> None:
    many, few = size.of(INPUTS), size.of(JOBS_FOR_SLOW_PEERS)
    async with open_testbed() as testbed:
        gateway = await testbed.start_gateway(file=NO_VERIFY)
        script = partial(rate_of_script, testbed)
        contenders = {
            "Crossdock": partial(reuse_rate, testbed, gateway, many),
            "Graphile Worker, batched": partial(script, "graphile.mjs", many, "batched"),
            "PgQueuer": partial(script, "queues.py", "pgqueuer", many),
            "Graphile Worker": partial(script, "graphile.mjs", few),
            "Procrastinate": partial(script, "queues.py", "procrastinate", few),
        }
        rates = await in_turns(contenders, size.of(3))
    report("Reused export inputs", "inputs or jobs", rates, size)


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    gateway = await testbed.start_gateway(file=NO_VERIFY)

    async def measure() -> list[Figure]:
        rate = await reuse_rate(testbed, gateway, size.of(INPUTS))
        return [Figure("Reused inputs", rate, "a second")]

    return measure
