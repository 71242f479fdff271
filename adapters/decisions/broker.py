"""Kafka, through aiokafka."""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator, Collection
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from time import monotonic

import structlog
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from adapters.decisions.connect import client_options, incoming_of, kafka_errors, started
from adapters.decisions.subscription import KafkaSubscription
from domain.decisions.models import Incoming, IngestionStatus
from domain.decisions.settings import KafkaSettings
from domain.errors import SetupError, Unavailable

log = structlog.get_logger()

_STATUS_SECONDS = 10
_SILENCE_SECONDS = 30


class KafkaBroker:
    def __init__(self, settings: KafkaSettings, env: str) -> None:
        self._settings = settings
        self._options = client_options(settings)
        self.topic = settings.topic
        self.dlq_topic = f"{settings.topic}.dlq.{env}"
        self.group = f"card-fraud-transaction-management.{env}"

    @asynccontextmanager
    async def subscribe(self) -> AsyncIterator[KafkaSubscription]:
        await self._create_dlq()
        session_ms = self._settings.session_timeout_ms
        async with (
            started(AIOKafkaProducer(acks="all", **self._options)) as producer,
            self._consumer(
                self.topic,
                group_id=self.group,
                session_timeout_ms=session_ms,
                heartbeat_interval_ms=min(3000, session_ms // 4),
                # A join may take the whole session timeout, and must not time out itself.
                request_timeout_ms=session_ms + 10_000,
            ) as consumer,
        ):
            log.info("decision.consumer_started", topic=self.topic, group=self.group)
            yield KafkaSubscription(
                consumer, producer, self.topic, self.dlq_topic, self._create_dlq
            )

    async def status(self) -> IngestionStatus:
        """From the broker, so that it is right when no consumer is running."""
        with kafka_errors("reading offsets"):
            async with asyncio.timeout(_STATUS_SECONDS), self._admin() as admin:
                events, letters = [await self._held(name) for name in (self.topic, self.dlq_topic)]
                commits = {}
                if events:
                    commits = await admin.list_consumer_group_offsets(
                        self.group, None, list(events)
                    )
        lag = sum(
            max(0, held.stop - max(held.start, commits[place].offset if place in commits else 0))
            for place, held in events.items()
        )
        dead_letters = sum(map(len, letters.values())) if letters else None
        return IngestionStatus(
            self.topic, self.group, lag if events else None, self.dlq_topic, dead_letters
        )

    async def check(self) -> str:
        """Describe the two topics, without joining the group or creating anything."""
        try:
            events = await self._partitions(self.topic)
            has_dlq = bool(await self._partitions(self.dlq_topic))
        except Unavailable as error:
            fix = "Check kafka.bootstrapServers, kafka.tls and kafka.sasl"
            raise SetupError(f"{error}. {fix}.") from None
        if not events:
            raise SetupError(
                f"The topic {self.topic} does not exist, or this user may not see it. "
                "Create it, or correct kafka.topic."
            )
        dlq = "exists" if has_dlq else "will be created at the first start"
        return f"Partitions of {self.topic}: {len(events)}. {self.dlq_topic} {dlq}."

    async def dead_letters(self) -> AsyncIterator[bytes]:
        for place in await self._partitions(self.dlq_topic):
            async with self._reader(place) as reader:
                while records := await _next_records(reader, place):
                    for record in records:
                        yield record.value or b""

    async def reread(
        self, topic: str, partition: int, offsets: Collection[int]
    ) -> AsyncIterator[list[Incoming]]:
        place = TopicPartition(topic, partition)
        if place not in await self._partitions(topic):
            return
        wanted, done = sorted(offset for offset in offsets if offset >= 0), 0
        async with self._reader(place) as reader:
            while done < len(wanted):
                reader.seek(place, wanted[done])
                records = await _next_records(reader, place)
                # Past the end, the reader falls back to the start.
                if not records or records[-1].offset < wanted[done]:
                    return
                found = (incoming_of(record) for record in records if record.offset in offsets)
                yield [incoming for incoming in found if incoming]
                done = bisect_left(wanted, records[-1].offset + 1)

    async def _create_dlq(self) -> None:
        async with self._admin() as admin:
            with kafka_errors("creating the DLQ"):
                if self.dlq_topic in await admin.list_topics():
                    return
                copies = min(3, len((await admin.describe_cluster())["brokers"]))
                response = await admin.create_topics([NewTopic(self.dlq_topic, 1, copies)])
        code = response.topic_errors[0][1]
        if code not in (0, TopicAlreadyExistsError.errno):
            log.error("decision.dlq_missing", topic=self.dlq_topic, cause=for_code(code).__name__)

    async def _partitions(self, topic: str) -> list[TopicPartition]:
        async with self._admin() as admin:
            with kafka_errors("listing topics"):
                # Asking for one topic by name would create it, on some brokers.
                topics = await admin.describe_topics(None)
        found = (part for each in topics if each["topic"] == topic for part in each["partitions"])
        return [TopicPartition(topic, part["partition"]) for part in found]

    async def _held(self, topic: str) -> dict[TopicPartition, range]:
        if not (places := await self._partitions(topic)):
            return {}
        async with self._reader(*places) as reader:
            starts, ends = await reader.beginning_offsets(places), await reader.end_offsets(places)
        return {place: range(starts[place], ends[place]) for place in places}

    def _admin(self) -> AbstractAsyncContextManager[AIOKafkaAdminClient]:
        return started(AIOKafkaAdminClient(**self._options))

    def _consumer(
        self, *topics: str, **more: object
    ) -> AbstractAsyncContextManager[AIOKafkaConsumer]:
        consumer = AIOKafkaConsumer(
            *topics,
            auto_offset_reset="earliest",
            enable_auto_commit=False,
            isolation_level="read_committed",
            **self._options,
            **more,
        )
        return started(consumer)

    @asynccontextmanager
    async def _reader(self, *places: TopicPartition) -> AsyncIterator[AIOKafkaConsumer]:
        async with self._consumer(fetch_max_wait_ms=50) as reader:
            reader.assign(places)
            yield reader


async def _next_records(reader: AIOKafkaConsumer, place: TopicPartition) -> list[ConsumerRecord]:
    """None are left once the reader has reached the end that the broker last reported."""
    deadline = monotonic() + _SILENCE_SECONDS
    with kafka_errors(f"reading {place.topic}"):
        while monotonic() < deadline:
            if found := await reader.getmany(place, timeout_ms=100, max_records=1000):
                return list(found[place])
            end = reader.last_stable_offset(place)
            if end is not None and await reader.position(place) >= end:
                return []
    raise Unavailable(f"Kafka stopped answering while reading {place.topic}")
