"""One member of the consumer group."""

import asyncio
from collections.abc import Collection, Sequence
from time import monotonic
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from adapters.decisions.connect import kafka_errors
from adapters.decisions.dlq import DlqCreator
from adapters.decisions.group_reader import GroupReader
from adapters.decisions.login import check_login
from adapters.decisions.offsets import offset_ranges
from domain.decisions.ports import Batch, DeadLetter
from domain.errors import Unavailable
from domain.formats.json import encode_json

log = structlog.get_logger()

_COMMIT_SECONDS = 10
_DLQ_SECONDS = 30
_LAG_SECONDS = 5
_CATCH_UP_SECONDS = 1
# A partition that commits more often than this is spared a question to the broker before each.
_QUICKEST_REMAKE_SECONDS = 0.5


class KafkaSubscription:
    """The Subscription for Kafka: a consumer of the events, and a producer for the DLQ."""

    def __init__(
        self,
        *,
        topic: str,
        consumer: AIOKafkaConsumer,
        reader: GroupReader,
        offsets_client: AIOKafkaConsumer,
        producer: AIOKafkaProducer,
        dlq: DlqCreator,
        options: dict[str, Any],
    ) -> None:
        self.topic = topic
        self._consumer = consumer
        self._reader = reader
        self._offsets_client = offsets_client
        self._producer = producer
        self._dlq = dlq
        self._options = options
        # Set by `idle`, so that the next `poll` knows to resume the partitions.
        self._paused = False
        # The offset that this member last committed, by partition number.
        self._committed: dict[int, int] = {}
        self._committed_at: dict[int, float] = {}
        self._next_catch_up_at = 0.0

    async def poll(self, busy: Collection[int], limit: int, seconds: float) -> list[Batch]:
        if self._paused:
            self._consumer.resume(*self._consumer.assignment())
            self._paused = False
        if monotonic() >= self._next_catch_up_at:
            self._next_catch_up_at = monotonic() + _CATCH_UP_SECONDS
            if batches := await self._uncommitted_positions(busy):
                return batches
        # The busy partitions are left out of the read instead of being paused, because pausing
        # throws away what was fetched for them. Nothing piles up: aiokafka does not fetch again
        # for a partition that has records waiting.
        with kafka_errors(f"reading {self.topic}"):
            return await self._reader.read(busy, limit, seconds)

    async def idle(self, seconds: float) -> list[Batch]:
        # This is done on every call, because a rebalance hands partitions over unpaused.
        self._consumer.pause(*self._consumer.assignment())
        self._paused = True
        with kafka_errors(f"reading {self.topic}"):
            return await self._reader.read(busy=(), limit=1, seconds=seconds)

    def rewind(self, batch: Batch) -> None:
        # A partition that a rebalance has touched starts again from its commit anyway.
        if batch.records and (partition := self._partition_if_assigned(batch)):
            self._consumer.seek(partition, batch.records[0].offset)

    async def commit(self, batch: Batch) -> None:
        if partition := self._partition_if_assigned(batch):
            try:
                async with asyncio.timeout(_COMMIT_SECONDS):
                    if await self._was_made_again(partition):
                        self._start_again(partition)
                        return
                    await self._consumer.commit({partition: batch.next_offset})
                self._committed[batch.partition] = batch.next_offset
                self._committed_at[batch.partition] = monotonic()
            except (KafkaError, TimeoutError) as error:
                log.info(
                    "decision.commit_lost", partition=batch.partition, cause=type(error).__name__
                )

    async def dead_letter(self, letters: Sequence[DeadLetter]) -> None:
        try:
            with kafka_errors(f"writing to {self._dlq.topic}"):
                async with asyncio.timeout(_DLQ_SECONDS):
                    sent = [await self._send(letter) for letter in letters]
                    await asyncio.gather(*sent)
        except Unavailable:
            # The topic may be missing. If it can be created now, the batch's retry succeeds.
            await self._dlq.create_if_missing()
            raise

    async def lag(self) -> int:
        try:
            with kafka_errors("reading offsets"):
                async with asyncio.timeout(_LAG_SECONDS):
                    return await self._lag()
        except Unavailable:
            # aiokafka retries a login that has stopped working for ever, and raises nothing.
            await check_login(self._options)
            raise

    async def _was_made_again(self, partition: TopicPartition) -> bool:
        """Whether our last commit has vanished, as it does when its topic is deleted.

        aiokafka knows topics only by name. If a new topic has grown past the old position before
        the next fetch, it reads on from there, and the records before that would be skipped.
        """
        committed_at = self._committed_at.get(partition.partition)
        if committed_at is None or monotonic() - committed_at < _QUICKEST_REMAKE_SECONDS:
            return False
        return await self._consumer.committed(partition) is None

    def _start_again(self, partition: TopicPartition) -> None:
        log.warning("decision.topic_made_again", partition=partition.partition)
        del self._committed[partition.partition], self._committed_at[partition.partition]
        if partition in self._consumer.assignment():
            self._consumer.seek(partition, 0)

    async def _lag(self) -> int:
        partitions = list(self._consumer.assignment())
        if not partitions:
            # A spare member has no lag, but must still find out whether the broker answers.
            await self._consumer.committed(TopicPartition(self.topic, 0))
            return 0
        commits = await asyncio.gather(*map(self._consumer.committed, partitions))
        ranges = await offset_ranges(self._offsets_client, partitions)
        return sum(
            max(0, ranges[partition].stop - max(ranges[partition].start, commit or 0))
            for partition, commit in zip(partitions, commits, strict=True)
        )

    async def _uncommitted_positions(self, busy: Collection[int]) -> list[Batch]:
        """Return an empty batch for each partition that has been read past its commit.

        That happens after a transaction's marker, aborted records, or a commit that was lost. All
        that was read from a partition which is not busy is done with, so its position is safe.
        """
        batches = []
        for partition in self._consumer.assignment():
            if partition.partition not in busy:
                position = await self._reader.position(partition)
                if position is not None and position != self._committed.get(partition.partition):
                    batches.append(Batch(partition.partition, [], position))
        return batches

    async def _send(self, letter: DeadLetter) -> asyncio.Future[object]:
        """Queue the record, and return a future for the broker's acknowledgement."""
        key = letter.transaction_id.encode() if letter.transaction_id else None
        acknowledged: asyncio.Future[object] = await self._producer.send(
            self._dlq.topic, encode_json(letter._asdict()), key
        )
        return acknowledged

    def _partition_if_assigned(self, batch: Batch) -> TopicPartition | None:
        partition = TopicPartition(self.topic, batch.partition)
        return partition if partition in self._consumer.assignment() else None
