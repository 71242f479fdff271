from contextlib import asynccontextmanager

from harness.samples import export_request as request
from harness.waiting import eventually

ECHO = "SELECT $1 AS key, $2 AS day, $3 AS indicator"
# 10 MB, which starts a multipart upload; then it waits for as long as the test holds the gate.
GATED_UPLOAD = """SELECT repeat('x', 999) AS text,
    CASE WHEN n = 10000 THEN pg_advisory_xact_lock_shared(1)::text END AS gate
FROM generate_series(1, 10000) AS n"""
GATED = "SELECT $1 AS key FROM pg_advisory_xact_lock_shared(1)"
# It has no rows for a key that starts with BAD, which fails that input at once.
FAILS_BAD_KEYS = "SELECT $1 AS key WHERE $1 NOT LIKE 'BAD%'"
QUICK = {"poll": {"intervalMs": 50}}


def source(query, **export):
    return {"source": {"query": query}, **export}


async def submit(gateway, *keys, day=20240202, **options):
    response = await gateway.post("/jobs", json={**request(*keys, day=day), **options})
    assert response.status_code == 202, response.text
    return response.json()["jobId"]


async def job_when(gateway, job_id, check):
    async def seen():
        job = (await gateway.get(f"/jobs/{job_id}")).json()
        assert job["total"] == job["pending"] + job["running"] + job["done"] + job["failed"]
        return job if check(job) else None

    return await eventually(seen, 90)


async def ended(gateway, job_id):
    return await job_when(gateway, job_id, lambda j: j["status"] not in ("SUBMITTED", "RUNNING"))


async def export(gateway, *keys, **options):
    return await ended(gateway, await submit(gateway, *keys, **options))


async def download(gateway, job, position=0):
    path = f"/jobs/{job['jobId']}/files/{position}"
    return (await gateway.get(path, follow_redirects=True)).raise_for_status().content


@asynccontextmanager
async def gate_closed(sql):
    async with sql.connection() as connection:
        await connection.execute("SELECT pg_advisory_lock(1)")
        yield


async def restarted(start, gateway, **settings):
    await gateway.process.stack.aclose()
    return await start(**settings)
