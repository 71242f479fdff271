"""Runs export jobs through the API."""

import time
from collections.abc import Iterable
from datetime import datetime

import httpx

DAY = 20240202
_JOB = "query($id: ID!) { exportJob(id: $id) { status startedAt completedAt errorMessage } }"


def submit(client: httpx.Client, keys: Iterable[str]) -> str:
    inputs = [{"indexKey": key, "effectiveDate": DAY, "asofindicator": "CLS"} for key in keys]
    return client.post("/jobs", json={"inputs": inputs}, timeout=120).json()["jobId"]


def run_job(client: httpx.Client, keys: Iterable[str], poll_seconds: float = 0.1) -> float:
    """Seconds from the job's first claim to its end, on the database's clock."""
    query = {"query": _JOB, "variables": {"id": submit(client, keys)}}
    while not (job := client.post("/graphql", json=query).json()["data"]["exportJob"])[
        "completedAt"
    ]:
        time.sleep(poll_seconds)
    assert job["status"] == "COMPLETED", job
    started, ended = (datetime.fromisoformat(job[name]) for name in ("startedAt", "completedAt"))
    return (ended - started).total_seconds()
