"""a worker's memory for a 3-million-row file, and how soon it starts and takes over work"""

import time
from statistics import median

import httpx

from bench.jobs import run_job, submit
from bench.rig import Rig, peak_memory

BIG = """SELECT 'SYM' || n AS symbol, 'Company number ' || n AS name, n / 100.0 AS price
FROM (SELECT generate_series(1, CASE $1 WHEN 'BIG' THEN 3000000 ELSE 10 END)) AS rows (n)"""
LEASE_SECONDS, POLL_SECONDS = 3, 1


def memory_and_start() -> None:
    with Rig() as rig:
        export = {**rig.s3(), "source": {"query": BIG}}
        api = rig.gateway("--roles", "api", export=export)
        worker = rig.gateway("--roles", "exports", export=export)
        with httpx.Client(base_url=api.url, trust_env=False) as client:
            for number in range(30):
                run_job(client, [f"K{number}"])
                time.sleep(0.13)
            waits = rig.value("SELECT array_agg(started_at - requested_at) FROM export_job")
            delays = [wait.total_seconds() * 1000 for wait in waits]
            with peak_memory(worker.process) as growth:
                seconds = run_job(client, ["BIG"])
    print(f"From submission to claim: median {median(delays):.1f} ms, most {max(delays):.1f} ms")
    print(f"3,000,000 rows to S3 in {seconds:.1f} s; memory grew by {growth.megabytes:.0f} MB")


def takeover() -> None:
    settings = {
        "export": {"source": {"query": "SELECT pg_sleep(60)"}},
        "worker": {"lease": {"seconds": LEASE_SECONDS}},
    }
    query = {"query": "{ exportJobs { nodes { inputs { nodes { attemptCount } } } } }"}
    with Rig() as rig:
        first = rig.gateway(**settings)
        with httpx.Client(base_url=first.url, trust_env=False) as client:
            submit(client, ["A"])
        second = rig.gateway(**settings)
        with httpx.Client(base_url=second.url, trust_env=False) as client:
            first.process.kill()
            killed = time.monotonic()
            while '"attemptCount":2' not in client.post("/graphql", json=query).text:
                time.sleep(0.02)
            seconds = time.monotonic() - killed
    print(
        f"A killed worker's input ran again after {seconds:.1f} s "
        f"(lease {LEASE_SECONDS} s, poll {POLL_SECONDS} s)"
    )


def run() -> None:
    memory_and_start()
    takeover()
