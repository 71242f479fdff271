"""export inputs that are reused, with `file.reuse.verify` off, beside queues of no-op jobs"""

from functools import partial

import httpx

from bench.jobs import DAY, run_job
from bench.peers.start import rate_of
from bench.report import in_turns, report
from bench.rig import Rig

INPUTS, FEWER = 50_000, 3000  # fewer for the peers that take a job at a time
NO_VERIFY = {"reuse": {"verify": False}}


def reuse_rate(rig: Rig, url: str, inputs: int) -> float:
    rig.sql(f"""TRUNCATE export_job, export_artifact CASCADE;
        INSERT INTO export_artifact
            (artifact_id, index_key, effective_date, asof_indicator, s3_path, source_job_id)
        SELECT gen_random_uuid(), 'K' || n, {DAY}, 'CLS', 's3://bucket/' || n, gen_random_uuid()
        FROM generate_series(0, {inputs - 1}) AS n;
        ANALYZE export_artifact""")
    with httpx.Client(base_url=url, trust_env=False) as client:
        # Seldom, since each look counts the job's inputs, and nobody watches the peers.
        seconds = run_job(client, (f"K{number}" for number in range(inputs)), poll_seconds=3)
    assert rig.value("SELECT files_reused FROM export_job") == inputs
    return inputs / seconds


def run() -> None:
    with Rig() as rig:
        peer = partial(partial, rate_of, rig)
        contenders = {
            "Crossdock": partial(reuse_rate, rig, rig.gateway(file=NO_VERIFY).url, INPUTS),
            "Graphile Worker, batched": peer("graphile.mjs", INPUTS, "batched"),
            "PgQueuer": peer("queues", "pgqueuer", INPUTS),
            "Graphile Worker": peer("graphile.mjs", FEWER),
            "Procrastinate": peer("queues", "procrastinate", FEWER),
        }
        report("Reused export inputs", "inputs or jobs", in_turns(contenders, rounds=3))
