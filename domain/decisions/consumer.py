"""The `ingest` role. A partition has one batch under way: write, dead-letter, then commit.

A batch that fails is not held in memory. Its partition is rewound, so that polling never stops.
"""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import structlog

from domain.concurrency.background import cancel_and_wait, repeat, running
from domain.decisions.ingestor import Ingestor, Outcome
from domain.decisions.models import IngestionSource, Rejected
from domain.decisions.pace import Pace
from domain.decisions.ports import Batch, Broker, DeadLetter, Subscription
from domain.decisions.settings import KafkaSettings
from domain.errors import Unavailable
from domain.resilience.circuit_breaker import Permit
from domain.resilience.retry import RetryPolicy

log = structlog.get_logger()

_RETRY = RetryPolicy(base_delay_seconds=0.1, max_delay_seconds=2)
_RECONNECT_SECONDS = 1.0
_POLL_SECONDS = 0.25
_BUSY_POLL_SECONDS = 0.01  # short, because a busy partition may be free again by then
_LAG_SECONDS = 2.0
_FINISH_SECONDS = 5.0


@asynccontextmanager
async def consuming(
    broker: Broker, ingestor: Ingestor, settings: KafkaSettings
) -> AsyncIterator[None]:
    async def consume_decisions() -> None:
        async with broker.subscribe() as subscription:
            await Consumer(subscription, ingestor, settings).run()

    async with running(repeat(consume_decisions, _RECONNECT_SECONDS)):
        yield


class Consumer:
    def __init__(
        self, subscription: Subscription, ingestor: Ingestor, settings: KafkaSettings
    ) -> None:
        self._subscription = subscription
        self._ingestor = ingestor
        self._metrics = ingestor.metrics
        self._batch_size = settings.batch_size
        self._pace = Pace(ingestor.store, settings.max_concurrency, settings.slow_write_ms / 1000)
        self._busy: dict[int, asyncio.Task[None]] = {}
        self._polled: deque[Batch] = deque()
        self._failures: Counter[int] = Counter()

    async def run(self) -> None:
        try:
            async with running(repeat(self._show_lag, _LAG_SECONDS)):
                while True:
                    await self._step()
        finally:
            self._metrics.lag.set(0)
            if self._busy:
                await asyncio.wait(self._busy.values(), timeout=_FINISH_SECONDS)
            await cancel_and_wait(self._busy.values())

    async def _step(self) -> None:
        if len(self._busy) >= self._pace.width:
            await asyncio.wait(self._busy.values(), return_when=asyncio.FIRST_COMPLETED)
        elif (permit := await self._pace.permit()) is None:
            self._polled += await self._subscription.idle(_POLL_SECONDS)
            while self._polled:  # newest first, so that a partition ends up at its oldest
                self._subscription.rewind(self._polled.pop())
        elif self._polled:
            batch = self._polled.popleft()
            self._busy[batch.partition] = asyncio.create_task(self._process(batch, permit))
        else:
            seconds = _BUSY_POLL_SECONDS if self._busy else _POLL_SECONDS
            self._polled += await self._subscription.poll(
                set(self._busy), self._batch_size, seconds
            )

    async def _process(self, batch: Batch, permit: Permit) -> None:
        try:
            await self._dead_letter(batch, await self._write(batch, permit))
            await self._subscription.commit(batch)
        except Exception as error:
            self._subscription.rewind(batch)
            self._failures[batch.partition] += 1
            fault = None if isinstance(error, Unavailable) else error
            log.warning(
                "decision.batch_failed", partition=batch.partition, cause=str(error), exc_info=fault
            )
            await asyncio.sleep(_RETRY.delay(self._failures[batch.partition]))
        else:
            del self._failures[batch.partition]
            self._metrics.consumed.inc(len(batch.records))
        finally:
            del self._busy[batch.partition]

    async def _write(self, batch: Batch, permit: Permit) -> list[Outcome]:
        events = [record.incoming for record in batch.records if record.incoming]
        started = time.monotonic()
        try:
            outcomes = await self._ingestor.ingest(events, IngestionSource.KAFKA)
        except Exception:
            self._pace.failed(permit)
            raise
        if events:
            self._pace.wrote(permit, time.monotonic() - started)
        self._metrics.latency.observe(max(0, time.time() - batch.records[0].timestamp_ms / 1000))
        return outcomes

    async def _dead_letter(self, batch: Batch, outcomes: list[Outcome]) -> None:
        offsets = (record.offset for record in batch.records if record.incoming)
        origin, now = (self._subscription.topic, batch.partition), datetime.now(UTC)
        letters = [
            DeadLetter(bad.code, str(bad), *origin, offset, bad.trace_id, bad.transaction_id, now)
            for offset, bad in zip(offsets, outcomes, strict=True)
            if isinstance(bad, Rejected)
        ]
        if letters:
            await self._subscription.dead_letter(letters)
        for letter in letters:
            self._metrics.dead_letters.labels(letter.error_code).inc()

    async def _show_lag(self) -> None:
        self._metrics.lag.set(await self._subscription.lag())
