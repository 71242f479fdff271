"""Runs export jobs through the API."""

import time
from collections.abc import Iterable
from datetime import datetime

import httpx

from harness.samples import export_request

_JOB = "query($id: ID!) { exportJob(id: $id) { status startedAt completedAt errorMessage } }"


def numbered_keys(count: int) -> list[str]:
    return [f"K{number}" for number in range(count)]


def submit(client: httpx.Client, keys: Iterable[str], **options: object) -> str:
    body = {**export_request(*keys), **options}
    return client.post("/jobs", json=body).raise_for_status().json()["jobId"]


def run_job(
    client: httpx.Client, keys: Iterable[str], poll_seconds: float = 0.1, **options: object
) -> float:
    """Return the seconds from the job's first claim to its end, on the database's clock."""
    query = {"query": _JOB, "variables": {"id": submit(client, keys, **options)}}
    while True:
        job = client.post("/graphql", json=query).json()["data"]["exportJob"]
        if job["completedAt"]:
            break
        time.sleep(poll_seconds)
    assert job["status"] == "COMPLETED", job
    started = datetime.fromisoformat(job["startedAt"])
    return (datetime.fromisoformat(job["completedAt"]) - started).total_seconds()
