"""Kafka, through aiokafka."""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator, Collection
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from time import monotonic

import structlog
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from adapters.decisions.connect import client_options, incoming_of, kafka_errors, started
from adapters.decisions.dlq import DlqCreator
from adapters.decisions.fallback_reader import FallbackReader, is_unpacking_error
from adapters.decisions.group_reader import GroupReader
from adapters.decisions.login import LoginFailed, check_login
from adapters.decisions.offsets import offset_ranges
from adapters.decisions.subscription import KafkaSubscription
from domain.decisions.kafka_settings import KafkaSettings
from domain.decisions.models import IngestionStatus
from domain.decisions.ports import Record
from domain.errors import SetupError, Unavailable

log = structlog.get_logger()

_STATUS_SECONDS = 10
_READ_TIMEOUT_SECONDS = 30
_RETRY_SECONDS = 0.25
_READ_RECORDS = 1000


class KafkaBroker:
    """The Broker for a Kafka cluster. It keeps no connection: each operation opens its own."""

    def __init__(self, settings: KafkaSettings, env: str) -> None:
        self._settings = settings
        self._options = client_options(settings)
        self.topic = settings.topic
        self.dlq_topic = settings.dlq_topic or f"{settings.topic}.dlq.{env}"
        self.group = settings.group_id or f"card-fraud-transaction-management.{env}"
        self._dlq_creator = DlqCreator(self.dlq_topic, self._options)
        self._fallback = FallbackReader(self._options)

    @asynccontextmanager
    async def subscribe(self) -> AsyncIterator[KafkaSubscription]:
        await check_login(self._options)
        session_ms = self._settings.session_timeout_ms
        async with (
            started(AIOKafkaProducer(acks="all", **self._options)) as producer,
            self._consumer(
                self.topic,
                group_id=self.group,
                # GroupReader resets an offset itself, because aiokafka would do it in silence.
                auto_offset_reset="none",
                session_timeout_ms=session_ms,
                heartbeat_interval_ms=min(3000, session_ms // 4),
                # A join may take the whole session timeout, and must not time out itself.
                request_timeout_ms=session_ms + 10_000,
            ) as consumer,
            self._offsets_client() as offsets_client,
        ):
            await self._dlq_creator.create_if_missing()
            log.info("decision.consumer_started", topic=self.topic, group=self.group)
            yield KafkaSubscription(
                topic=self.topic,
                consumer=consumer,
                reader=GroupReader(consumer, offsets_client, self._fallback),
                offsets_client=offsets_client,
                producer=producer,
                dlq=self._dlq_creator,
                options=self._options,
            )

    async def status(self) -> IngestionStatus:
        """Ask the broker and not a consumer, so that the answer is right when none is running."""
        with kafka_errors("reading offsets"):
            async with asyncio.timeout(_STATUS_SECONDS), self._admin() as admin:
                events = await self._offset_ranges(self.topic)
                letters = await self._offset_ranges(self.dlq_topic)
                commits = await self._commits(admin, list(events)) if events else {}
        lag = 0
        for topic_partition, offsets in events.items():
            committed = commits.get(topic_partition, 0)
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
        except LoginFailed as error:
            raise SetupError(f"{error}.") from None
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
                while records := await self._next_records(reader, topic_partition):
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
                records = await self._next_records(reader, topic_partition)
                # After a seek past the end, the reader starts again from the beginning.
                if not records or records[-1].offset < wanted[next_index]:
                    return
                found = (record for record in records if record.offset in offsets)
                yield [Record(each.offset, each.timestamp, incoming_of(each)) for each in found]
                # Skip the wanted offsets that this read has covered.
                next_index = bisect_left(wanted, records[-1].offset + 1)

    async def _commits(
        self, admin: AIOKafkaAdminClient, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, int]:
        """The caller limits the time. A new cluster has no coordinator until one is asked for."""
        while True:
            try:
                commits = await admin.list_consumer_group_offsets(self.group, partitions=partitions)
            except KafkaError as error:
                if not error.retriable:
                    raise
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                return {partition: commit.offset for partition, commit in commits.items()}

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
        async with self._offsets_client() as client:
            return await offset_ranges(client, partitions)

    @asynccontextmanager
    async def _admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        await check_login(self._options)
        async with started(AIOKafkaAdminClient(**self._options)) as admin:
            yield admin

    def _consumer(
        self, *topics: str, **more: object
    ) -> AbstractAsyncContextManager[AIOKafkaConsumer]:
        defaults = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
        options = {**defaults, **self._options, **more}
        return started(AIOKafkaConsumer(*topics, enable_auto_commit=False, **options))

    def _offsets_client(self) -> AbstractAsyncContextManager[AIOKafkaConsumer]:
        """It reads no records. With `read_committed`, a partition would seem to end at the first
        open transaction, and the records that wait behind it would not count as lag.
        """
        return self._consumer(isolation_level="read_uncommitted")

    @asynccontextmanager
    async def _reader(self, *partitions: TopicPartition) -> AsyncIterator[AIOKafkaConsumer]:
        """A consumer outside the group, so that reading moves none of the group's offsets."""
        async with self._consumer(fetch_max_wait_ms=50) as reader:
            reader.assign(partitions)
            yield reader

    async def _next_records(
        self, reader: AIOKafkaConsumer, partition: TopicPartition
    ) -> list[ConsumerRecord]:
        """The next records, or an empty list at the end that the broker last reported."""
        deadline = monotonic() + _READ_TIMEOUT_SECONDS
        with kafka_errors(f"reading {partition.topic}"):
            while monotonic() < deadline:
                try:
                    found = await reader.getmany(
                        partition, timeout_ms=100, max_records=_READ_RECORDS
                    )
                    records = found.get(partition, [])
                except Exception as error:
                    if not is_unpacking_error(error):
                        raise
                    position = await reader.position(partition)
                    records, position = await self._fallback.read(
                        partition, position, _READ_RECORDS
                    )
                    reader.seek(partition, position)
                if records:
                    return list(records)
                end = reader.last_stable_offset(partition)
                if end is not None and await reader.position(partition) >= end:
                    return []
        raise Unavailable(f"Kafka stopped answering while reading {partition.topic}")
