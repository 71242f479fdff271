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
from domain.decisions.kafka_settings import KafkaSettings
from domain.decisions.models import IngestionStatus
from domain.decisions.ports import Record
from domain.errors import SetupError, Unavailable

log = structlog.get_logger()

_STATUS_SECONDS = 10
_READ_TIMEOUT_SECONDS = 30


class KafkaBroker:
    """The Broker for a Kafka cluster. It keeps no connection: each operation opens its own."""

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
        """Ask the broker and not a consumer, so that the answer is right when none is running."""
        with kafka_errors("reading offsets"):
            async with asyncio.timeout(_STATUS_SECONDS), self._admin() as admin:
                events = await self._offset_ranges(self.topic)
                letters = await self._offset_ranges(self.dlq_topic)
                commits = {}
                if events:
                    commits = await admin.list_consumer_group_offsets(
                        self.group, partitions=list(events)
                    )
        lag = 0
        for topic_partition, offsets in events.items():
            committed = commits[topic_partition].offset if topic_partition in commits else 0
            # Records that Kafka has already deleted are not waiting to be read.
            lag += max(0, offsets.stop - max(offsets.start, committed))
        return IngestionStatus(
            topic=self.topic,
            group=self.group,
            lag=lag if events else None,
            dlq_topic=self.dlq_topic,
            dead_letters=sum(map(len, letters.values())) if letters else None,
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
        for topic_partition in await self._partitions(self.dlq_topic):
            async with self._reader(topic_partition) as reader:
                while records := await _next_records(reader, topic_partition):
                    for record in records:
                        yield record.value or b""

    async def reread(
        self, topic: str, partition: int, offsets: Collection[int]
    ) -> AsyncIterator[list[Record]]:
        topic_partition = TopicPartition(topic, partition)
        if topic_partition not in await self._partitions(topic):
            return
        wanted = sorted(offset for offset in offsets if offset >= 0)
        next_index = 0
        async with self._reader(topic_partition) as reader:
            while next_index < len(wanted):
                reader.seek(topic_partition, wanted[next_index])
                records = await _next_records(reader, topic_partition)
                # After a seek past the end, the reader starts again from the beginning.
                if not records or records[-1].offset < wanted[next_index]:
                    return
                found = (record for record in records if record.offset in offsets)
                yield [Record(each.offset, each.timestamp, incoming_of(each)) for each in found]
                # Skip the wanted offsets that this read has covered.
                next_index = bisect_left(wanted, records[-1].offset + 1)

    async def _create_dlq(self) -> None:
        async with self._admin() as admin:
            with kafka_errors("creating the DLQ"):
                if self.dlq_topic in await admin.list_topics():
                    return
                replicas = min(3, len((await admin.describe_cluster())["brokers"]))
                dlq = NewTopic(self.dlq_topic, num_partitions=1, replication_factor=replicas)
                response = await admin.create_topics([dlq])
        code = response.topic_errors[0][1]
        if code not in (0, TopicAlreadyExistsError.errno):
            log.error("decision.dlq_missing", topic=self.dlq_topic, cause=for_code(code).__name__)

    async def _partitions(self, topic: str) -> list[TopicPartition]:
        async with self._admin() as admin:
            with kafka_errors("listing topics"):
                # Asking for one topic by name would create it, on some brokers.
                topics = await admin.describe_topics(None)
        return [
            TopicPartition(topic, partition["partition"])
            for described in topics
            if described["topic"] == topic
            for partition in described["partitions"]
        ]

    async def _offset_ranges(self, topic: str) -> dict[TopicPartition, range]:
        """The offsets that each partition still holds. Empty if the topic does not exist."""
        if not (partitions := await self._partitions(topic)):
            return {}
        async with self._reader(*partitions) as reader:
            starts = await reader.beginning_offsets(partitions)
            ends = await reader.end_offsets(partitions)
        return {each: range(starts[each], ends[each]) for each in partitions}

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
    async def _reader(self, *partitions: TopicPartition) -> AsyncIterator[AIOKafkaConsumer]:
        """A consumer outside the group, so that reading moves none of the group's offsets."""
        async with self._consumer(fetch_max_wait_ms=50) as reader:
            reader.assign(partitions)
            yield reader


async def _next_records(
    reader: AIOKafkaConsumer, topic_partition: TopicPartition
) -> list[ConsumerRecord]:
    """The next records, or an empty list at the end that the broker last reported."""
    deadline = monotonic() + _READ_TIMEOUT_SECONDS
    with kafka_errors(f"reading {topic_partition.topic}"):
        while monotonic() < deadline:
            if found := await reader.getmany(topic_partition, timeout_ms=100, max_records=1000):
                return list(found[topic_partition])
            end = reader.last_stable_offset(topic_partition)
            if end is not None and await reader.position(topic_partition) >= end:
                return []
    raise Unavailable(f"Kafka stopped answering while reading {topic_partition.topic}")
