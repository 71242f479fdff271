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


class KafkaSubscription:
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
        self._paused = False

    async def poll(self, busy: Collection[int], limit: int, seconds: float) -> list[Batch]:
        assigned = self._consumer.assignment()
        if self._paused:
            self._consumer.resume(*assigned)
            self._paused = False
        # Pausing the busy ones instead would throw away what was fetched for them. A partition
        # with records waiting is not fetched again, so nothing piles up.
        free = [place for place in assigned if place.partition not in busy]
        if busy and not free:
            await asyncio.sleep(seconds)
            return []
        return await self._read(free if busy else (), limit, seconds)

    async def idle(self, seconds: float) -> list[Batch]:
        # Every time, since a rebalance hands partitions over unpaused.
        self._consumer.pause(*self._consumer.assignment())
        self._paused = True
        return await self._read((), 1, seconds)

    def rewind(self, batch: Batch) -> None:
        # A partition that a rebalance has touched starts again from its commit anyway.
        if place := self._owned(batch):
            self._consumer.seek(place, batch.records[0].offset)

    async def commit(self, batch: Batch) -> None:
        if place := self._owned(batch):
            try:
                async with asyncio.timeout(_COMMIT_SECONDS):
                    await self._consumer.commit({place: batch.records[-1].offset + 1})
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
            await self._create_dlq()
            raise

    async def lag(self) -> int:
        with kafka_errors("reading offsets"):
            places = list(self._consumer.assignment())
            starts = await self._consumer.beginning_offsets(places) if places else {}
            ends = await self._consumer.end_offsets(places) if places else {}
            lag = 0
            for place in places:
                committed = max(await self._consumer.committed(place) or 0, starts[place])
                lag += max(0, ends[place] - committed)
        return lag

    async def _send(self, letter: DeadLetter) -> asyncio.Future[object]:
        key = letter.transaction_id.encode() if letter.transaction_id else None
        acknowledged: asyncio.Future[object] = await self._producer.send(
            self._dlq_topic, encode_json(letter._asdict()), key
        )
        return acknowledged

    async def _read(
        self, places: Sequence[TopicPartition], limit: int, seconds: float
    ) -> list[Batch]:
        with kafka_errors(f"reading {self.topic}"):
            found = await self._consumer.getmany(
                *places, timeout_ms=seconds * 1000, max_records=limit
            )
        return [
            Batch(place.partition, [Record(r.offset, r.timestamp, incoming_of(r)) for r in records])
            for place, records in found.items()
        ]

    def _owned(self, batch: Batch) -> TopicPartition | None:
        place = TopicPartition(self.topic, batch.partition)
        return place if place in self._consumer.assignment() else None
