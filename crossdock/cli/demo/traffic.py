"""A generated day of provider traffic with one outage, and then a trickle of real fetches."""

import asyncio
import math
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count

import httpx

from domain.providers.models import Attempt, Outcome
from domain.providers.telemetry import summarize
from persistence.database import Database
from persistence.providers.store import PostgresProviderStore

_USUAL_MS = {"cds": 14, "cro": 22, "experiment": 9, "loyalty": 17}
_SECONDS_BETWEEN_FETCHES = 10
_MAX_ATTEMPTS = 3
# CRO stops answering for this stretch of time.
_OUTAGE_BEGAN_AGO, _OUTAGE_ENDED_AGO = timedelta(minutes=42), timedelta(minutes=29)


def _history(now: datetime) -> Iterator[Attempt]:
    draw, moment, numbers = random.Random(1), now - timedelta(days=1), count(100_000)
    while moment < now - timedelta(seconds=5):
        request = f"order-{next(numbers)}"
        for provider in _USUAL_MS:
            is_down = provider == "cro" and _OUTAGE_ENDED_AGO < now - moment < _OUTAGE_BEGAN_AGO
            yield from _one_call(draw, provider, request, moment, is_down)
        busyness = 1 + 0.4 * math.sin((now - moment) / timedelta(days=1) * math.tau)
        moment += timedelta(seconds=_SECONDS_BETWEEN_FETCHES * draw.uniform(0.5, 1.5) * busyness)


def _one_call(
    draw: random.Random, provider: str, request: str, moment: datetime, is_down: bool
) -> Iterator[Attempt]:
    for number in range(1, _MAX_ATTEMPTS + 1):
        fails = draw.random() < (0.93 if is_down else 0.004)
        usual_ms = 160 if fails and is_down else _USUAL_MS[provider]
        duration_ms = round(usual_ms * draw.lognormvariate(0, 0.3))
        moment += timedelta(milliseconds=duration_ms + 100 * (number - 1))
        if_failed = Outcome.FAILED if number == _MAX_ATTEMPTS else Outcome.RETRY
        yield Attempt(
            tenant_id="default",
            provider_name=provider,
            capability="experiment_data" if provider == "experiment" else "customer_data",
            operation="fetch",
            task_execution_id=None,
            idempotency_key=None,
            correlation_id=request,
            attempt_number=number,
            max_attempts=_MAX_ATTEMPTS,
            duration_ms=duration_ms,
            timeout_budget_ms=2500,
            outcome=if_failed if fails else Outcome.SUCCESS,
            reason_code="dependency_unavailable" if fails else None,
            retryable=fails,
            http_status=503 if fails else 200,
            created_at=moment,
        )
        if not fails:
            return


async def seed_traffic(database: Database) -> None:
    attempts = list(_history(datetime.now(UTC)))
    await PostgresProviderStore(database).record(attempts, summarize(attempts))


async def fetch_for_ever(client: httpx.AsyncClient) -> None:
    sources = [name.upper() for name in _USUAL_MS]
    for account in count(1001):
        body = {"accountId": account, "sources": sources, "experimentId": "a"}
        await client.post("/v1/fetch", json=body, headers={"ce-id": f"demo-{account}"})
        await asyncio.sleep(_SECONDS_BETWEEN_FETCHES)
