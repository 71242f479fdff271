"""Attempts wait in memory and reach the database in batches, off the request path."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta

import structlog

from domain.errors import DataRefused
from domain.providers.errors import AttemptCancelledError
from domain.providers.metrics import ProviderMetrics
from domain.providers.models import Attempt, Outcome, ProviderKey
from domain.providers.ports import Activity, ProviderStore
from domain.providers.settings import TelemetrySettings
from domain.providers.tally import Tally

log = structlog.get_logger()

_BATCH_SIZE = 5000


class Telemetry:
    """Counts each attempt in the metrics at once, and buffers its row for the database."""

    def __init__(
        self, store: ProviderStore, metrics: ProviderMetrics, settings: TelemetrySettings
    ) -> None:
        self._store = store
        self._metrics = metrics
        self._settings = settings
        self._buffer: list[Attempt] = []
        # The providers whose stored success rate and p95 lack the latest attempts.
        self._stale_rates: set[ProviderKey] = set()
        self._write: asyncio.Task[None] | None = None

    def record(self, attempt: Attempt) -> None:
        self._metrics.observe(attempt)
        if len(self._buffer) < self._settings.max_buffered:
            self._buffer.append(attempt)
        else:
            self._metrics.dropped.inc()

    async def flush(self) -> None:
        for _ in range(0, len(self._buffer), _BATCH_SIZE):
            if self._write is None or self._write.done():
                self._write = asyncio.create_task(self._write_batch())
            # The write outlives a cancelled caller: cut off at its commit, it would be made twice.
            await asyncio.shield(self._write)

    async def close(self) -> None:
        while self._buffer:
            await self.flush()
        await self.save_rates()

    async def save_rates(self) -> None:
        if keys := set(self._stale_rates):
            await self._store.save_rates(keys)
            self._stale_rates -= keys

    async def expire(self) -> None:
        await self._store.expire(timedelta(days=self._settings.retention_days))

    async def _write_batch(self) -> None:
        batch = self._buffer[:_BATCH_SIZE]
        activity = summarize(batch)
        try:
            await self._store.record(batch, activity)
            self._stale_rates.update(activity)
        except DataRefused as error:
            log.error("telemetry.refused", rows=len(batch), cause=str(error))
            self._metrics.dropped.inc(len(batch))
        del self._buffer[: len(batch)]


def summarize(attempts: Iterable[Attempt]) -> dict[ProviderKey, Activity]:
    """Add the attempts up by provider and minute, which is what health is computed from."""
    by_key: defaultdict[tuple[str, str, str], Activity] = defaultdict(Activity)
    minute = next_minute = None
    for attempt in attempts:
        if attempt.reason_code == AttemptCancelledError.reason_code:
            continue  # We ended it ourselves, so it says nothing of the provider.
        activity = by_key[attempt.tenant_id, attempt.provider_name, attempt.capability]
        at = attempt.created_at
        # Rounding a time is slow, and neighbouring attempts nearly always share their minute.
        if minute is None or next_minute is None or not minute <= at < next_minute:
            minute = at.replace(second=0, microsecond=0)
            next_minute = minute + timedelta(minutes=1)
        if minute not in activity.minutes:
            activity.minutes[minute] = Tally()
        success = attempt.outcome is Outcome.SUCCESS
        activity.minutes[minute].count(success, attempt.duration_ms)
        if success:
            activity.last_success_at = at
        else:
            activity.last_error_at, activity.last_error_code = at, attempt.reason_code
    return {ProviderKey(*key): activity for key, activity in by_key.items()}
