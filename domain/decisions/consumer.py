"""The `ingest` role: reads decision events from Kafka and stores them in PostgreSQL.

Each batch of records goes through three steps, in this order:

1. Its valid events are written in one database transaction.
2. Its rejected events are reported to the dead-letter queue (DLQ), which is another topic.
3. Its offset is committed, which tells Kafka not to deliver it again.

The commit is last, so a crash repeats a batch and never loses one. Writing an event again does not
store it twice.
"""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import structlog

from domain.concurrency.background import cancel_and_wait, repeat, running
from domain.decisions.adaptive_concurrency import AdaptiveConcurrency
from domain.decisions.consumer_health import ConsumerHealth
from domain.decisions.ingestor import Ingestor, Outcome
from domain.decisions.kafka_settings import KafkaSettings
from domain.decisions.models import IngestionSource, Rejected
from domain.decisions.ports import Batch, Broker, DeadLetter, Subscription
from domain.errors import Unavailable
from domain.resilience.circuit_breaker import Permit
from domain.resilience.retry import RetryPolicy

log = structlog.get_logger()

_BACKOFF = RetryPolicy(base_delay_seconds=0.1, max_delay_seconds=2)
_RECONNECT_SECONDS = 1.0
_POLL_SECONDS = 0.25
# A poll leaves out the partitions that are being written. While there are any, it is kept short,
# because one of them may be free again at any moment.
_BUSY_POLL_SECONDS = 0.01
_SHUTDOWN_SECONDS = 5.0


@asynccontextmanager
async def consuming(
    broker: Broker, ingestor: Ingestor, settings: KafkaSettings
) -> AsyncIterator[None]:
    """Consume in the background until the block ends, and reconnect whenever Kafka fails."""

    health = ConsumerHealth(ingestor.metrics)

    async def consume_decisions() -> None:
        try:
            async with broker.subscribe() as subscription:
                await DecisionConsumer(subscription, ingestor, settings, health).run()
        except Exception as error:
            health.kafka_failed(error)
            raise

    async with running(repeat(consume_decisions, _RECONNECT_SECONDS)):
        yield


class DecisionConsumer:
    """Polls one subscription, and processes batches of different partitions side by side.

    A partition has one batch under way at a time, which keeps its events in order. A batch that
    fails is not kept for a retry: its partition is rewound, and Kafka delivers it again. So polling
    goes on through an outage, and Kafka does not drop this consumer from its group.
    """

    def __init__(
        self,
        subscription: Subscription,
        ingestor: Ingestor,
        settings: KafkaSettings,
        health: ConsumerHealth,
    ) -> None:
        self._health = health
        self._subscription = subscription
        self._ingestor = ingestor
        self._metrics = ingestor.metrics
        self._batch_size = settings.batch_size
        self._concurrency = AdaptiveConcurrency(
            ingestor.store, settings.max_concurrency, settings.slow_write_ms / 1000
        )
        # The task that is processing each partition's batch, by partition number.
        self._in_progress: dict[int, asyncio.Task[None]] = {}
        # The partitions among those whose batch is at the database. Only these count against the
        # concurrency limit, so that partitions which wait for the DLQ hold up no others.
        self._writing: set[int] = set()
        self._write_ended = asyncio.Event()
        # Batches that a poll has returned and that have not been started, oldest first.
        self._waiting: deque[Batch] = deque()
        # By partition number. The wait before a partition is tried again grows with its count.
        self._failures_in_a_row: Counter[int] = Counter()

    async def run(self) -> None:
        """Consume until cancelled. Batches that are under way then get a few seconds to finish."""
        try:
            async with running(self._health.watch(self._subscription, self._concurrency)):
                while True:
                    await self._step()
        finally:
            self._health.stopped()
            if self._in_progress:
                await asyncio.wait(self._in_progress.values(), timeout=_SHUTDOWN_SECONDS)
            await cancel_and_wait(self._in_progress.values())

    async def _step(self) -> None:
        """Do one thing: wait for a write to end, stay paused, start a batch, or poll."""
        if len(self._writing) >= self._concurrency.limit:
            self._write_ended.clear()
            await self._write_ended.wait()
            return
        permit = await self._concurrency.try_write()
        if permit is None:
            await self._stay_paused()
        elif self._waiting:
            batch = self._waiting.popleft()
            self._writing.add(batch.partition)
            self._in_progress[batch.partition] = asyncio.create_task(self._process(batch, permit))
        else:
            await self._poll()

    async def _poll(self) -> None:
        busy_partitions = set(self._in_progress)
        seconds = _BUSY_POLL_SECONDS if busy_partitions else _POLL_SECONDS
        self._queue(await self._subscription.poll(busy_partitions, self._batch_size, seconds))

    def _queue(self, batches: list[Batch]) -> None:
        self._waiting += batches
        self._metrics.lost_to_retention.inc(sum(batch.lost_to_retention for batch in batches))

    async def _stay_paused(self) -> None:
        """While the database is down, stay in the group and give back every record not started."""
        self._queue(await self._subscription.idle(_POLL_SECONDS))
        # The newest is rewound first, so that each partition ends up at its oldest batch.
        while self._waiting:
            self._subscription.rewind(self._waiting.pop())

    async def _process(self, batch: Batch, permit: Permit) -> None:
        try:
            try:
                outcomes = await self._write(batch, permit) if batch.records else []
            finally:
                self._writing.remove(batch.partition)
                self._write_ended.set()
            await self._send_rejected_to_dlq(batch, outcomes)
            await self._subscription.commit(batch)
        except Exception as error:
            self._subscription.rewind(batch)
            self._failures_in_a_row[batch.partition] += 1
            # An outage is expected, so only other errors are logged with a traceback.
            unexpected = None if isinstance(error, Unavailable) else error
            log.warning(
                "decision.batch_failed",
                partition=batch.partition,
                cause=str(error),
                exc_info=unexpected,
            )
            # The partition counts as in progress during this wait, so it is not polled.
            await asyncio.sleep(_BACKOFF.delay(self._failures_in_a_row[batch.partition]))
        else:
            del self._failures_in_a_row[batch.partition]
            self._metrics.consumed.inc(len(batch.records))
        finally:
            del self._in_progress[batch.partition]

    async def _write(self, batch: Batch, permit: Permit) -> list[Outcome]:
        """Store the batch, and return an outcome for each record that is not a tombstone."""
        # An outage of the schema registry is raised here, so it is not held against the database.
        events = await self._ingestor.as_json(
            [record.incoming for record in batch.records if record.incoming]
        )
        started = time.monotonic()
        try:
            outcomes = await self._ingestor.ingest_json(events, IngestionSource.KAFKA)
        except Exception:
            self._concurrency.record_failure(permit)
            raise
        if events:
            self._concurrency.record_success(permit, time.monotonic() - started)
        oldest_record_age = time.time() - batch.records[0].timestamp_ms / 1000
        self._metrics.latency.observe(max(0, oldest_record_age))
        return outcomes

    async def _send_rejected_to_dlq(self, batch: Batch, outcomes: list[Outcome]) -> None:
        offsets = (record.offset for record in batch.records if record.incoming)
        now = datetime.now(UTC)
        letters = [
            DeadLetter(
                error_code=outcome.code,
                error_message=str(outcome),
                original_topic=self._subscription.topic,
                original_partition=batch.partition,
                original_offset=offset,
                trace_id=outcome.trace_id,
                transaction_id=outcome.transaction_id,
                failed_at=now,
            )
            for offset, outcome in zip(offsets, outcomes, strict=True)
            if isinstance(outcome, Rejected)
        ]
        if letters:
            await self._subscription.dead_letter(letters)
        for letter in letters:
            self._metrics.dead_letters.labels(letter.error_code).inc()
