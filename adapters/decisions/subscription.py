"""One member of the consumer group."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence

import structlog
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from adapters.decisions.connect import incoming_of, kafka_errors
from domain.decisions.ports import Batch, DeadLetter, Record
from domain.errors import Unavailable
from domain.formats.json import encode_json

log = structlog.get_logger()

_COMMIT_SECONDS = 10
_DLQ_SECONDS = 30
# Given no partitions, aiokafka reads from all that are assigned.
_ALL_PARTITIONS = ()


class KafkaSubscription:
    """The Subscription for Kafka: a consumer of the events, and a producer for the DLQ."""

    def __init__(
        self,
        consumer: AIOKafkaConsumer,
        producer: AIOKafkaProducer,
        topic: str,
        dlq_topic: str,
        create_dlq: Callable[[], Awaitable[None]],
    ) -> None:
        self._consumer = consumer
        self._producer = producer
        self.topic = topic
        self._dlq_topic = dlq_topic
        self._create_dlq = create_dlq
        # Set by `idle`, so that the next `poll` knows to resume the partitions.
        self._paused = False

    async def poll(self, busy: Collection[int], limit: int, seconds: float) -> list[Batch]:
        assigned = self._consumer.assignment()
        if self._paused:
            self._consumer.resume(*assigned)
            self._paused = False
        # The busy partitions are left out of the read instead of being paused, because pausing
        # throws away what was fetched for them. Nothing piles up: aiokafka does not fetch again
        # for a partition that has records waiting.
        free = [each for each in assigned if each.partition not in busy]
        if busy and not free:
            await asyncio.sleep(seconds)
            return []
        return await self._read(free if busy else _ALL_PARTITIONS, limit, seconds)

    async def idle(self, seconds: float) -> list[Batch]:
        # This is done on every call, because a rebalance hands partitions over unpaused.
        self._consumer.pause(*self._consumer.assignment())
        self._paused = True
        return await self._read(_ALL_PARTITIONS, limit=1, seconds=seconds)

    def rewind(self, batch: Batch) -> None:
        # A partition that a rebalance has touched starts again from its commit anyway.
        if partition := self._partition_if_assigned(batch):
            self._consumer.seek(partition, batch.records[0].offset)

    async def commit(self, batch: Batch) -> None:
        if partition := self._partition_if_assigned(batch):
            try:
                async with asyncio.timeout(_COMMIT_SECONDS):
                    await self._consumer.commit({partition: batch.records[-1].offset + 1})
            except (KafkaError, TimeoutError) as error:
                log.info(
                    "decision.commit_lost", partition=batch.partition, cause=type(error).__name__
                )

    async def dead_letter(self, letters: Sequence[DeadLetter]) -> None:
        try:
            with kafka_errors(f"writing to {self._dlq_topic}"):
                async with asyncio.timeout(_DLQ_SECONDS):
                    sent = [await self._send(letter) for letter in letters]
                    await asyncio.gather(*sent)
        except Unavailable:
            # The topic may be missing. If it can be created now, the batch's retry succeeds.
            await self._create_dlq()
            raise

    async def lag(self) -> int:
        with kafka_errors("reading offsets"):
            partitions = list(self._consumer.assignment())
            starts = await self._consumer.beginning_offsets(partitions) if partitions else {}
            ends = await self._consumer.end_offsets(partitions) if partitions else {}
            lag = 0
            for partition in partitions:
                committed = max(await self._consumer.committed(partition) or 0, starts[partition])
                lag += max(0, ends[partition] - committed)
        return lag

    async def _send(self, letter: DeadLetter) -> asyncio.Future[object]:
        """Queue the record, and return a future for the broker's acknowledgement."""
        key = letter.transaction_id.encode() if letter.transaction_id else None
        acknowledged: asyncio.Future[object] = await self._producer.send(
            self._dlq_topic, encode_json(letter._asdict()), key
        )
        return acknowledged

    async def _read(
        self, partitions: Sequence[TopicPartition], limit: int, seconds: float
    ) -> list[Batch]:
        with kafka_errors(f"reading {self.topic}"):
            found = await self._consumer.getmany(
                *partitions, timeout_ms=seconds * 1000, max_records=limit
            )
        batches = []
        for topic_partition, fetched in found.items():
            records = [Record(each.offset, each.timestamp, incoming_of(each)) for each in fetched]
            batches.append(Batch(topic_partition.partition, records))
        return batches

    def _partition_if_assigned(self, batch: Batch) -> TopicPartition | None:
        partition = TopicPartition(self.topic, batch.partition)
        return partition if partition in self._consumer.assignment() else None
