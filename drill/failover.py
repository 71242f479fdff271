"""The read-only failover: pooled connections only read, while new ones can write again."""

import asyncio
import random
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from time import monotonic

import httpx

from drill.deployment import Deployment, Failover
from drill.gateway import SupervisedGateway
from harness.postgres import new_sessions_only_read
from harness.samples import encoded, event

# This is long enough for a process that another fault has stopped, and shorter than the 30 seconds
# after which a pool would close an idle connection anyway.
RESUME_SECONDS = 25
_POSTS_AT_ONCE = 6  # This is as many as a pool has connections.
_WRITE_COUNTS = {
    "export files": "SELECT count(*) FROM export_job_input WHERE status = 'SUCCEEDED'",
    "Kafka events": "SELECT count(*) FROM transactions WHERE transaction_id ^@ 'good'",
}


async def fail_over(deployment: Deployment, rng: random.Random) -> None:
    """Recovery is watched here, because a later crash of the server would also heal the pools."""
    refused_before = _refused_writes(deployment)
    async with new_sessions_only_read(deployment.sql.url):
        await asyncio.sleep(rng.uniform(3, 6))
        checks = {
            kind: partial(_has_grown, deployment, query, await deployment.sql.value(query))
            for kind, query in _WRITE_COUNTS.items()
        }
    for gateway in deployment.gateways:
        if gateway.role == "api":
            checks[f"events posted to {gateway.name}"] = partial(
                _accepts_events, deployment, gateway
            )
    waits = await asyncio.gather(*map(_seconds_until, checks.values()))
    refused = _refused_writes(deployment) - refused_before
    deployment.failovers.append(Failover(refused, dict(zip(checks, waits, strict=True))))


def _refused_writes(deployment: Deployment) -> int:
    server_log = deployment.postgres.folder / "data/server.log"
    return server_log.read_bytes().count(b"in a read-only transaction")


async def _has_grown(deployment: Deployment, query: str, before: int) -> bool:
    return await deployment.sql.value(query) > before


async def _accepts_events(deployment: Deployment, gateway: SupervisedGateway) -> bool:
    async def post() -> bool:
        body = encoded(event(f"posted-{uuid.uuid4().hex}"))
        with suppress(httpx.TransportError):
            response = await deployment.client.post(
                f"{gateway.url}/v1/decision-events", content=body
            )
            return response.is_success
        return False

    return all(await asyncio.gather(*(post() for _ in range(_POSTS_AT_ONCE))))


async def _seconds_until(check: Callable[[], Awaitable[bool]]) -> float | None:
    start = monotonic()
    with suppress(TimeoutError):
        async with asyncio.timeout(RESUME_SECONDS):
            while not await check():
                await asyncio.sleep(0.2)
            return monotonic() - start
    return None
