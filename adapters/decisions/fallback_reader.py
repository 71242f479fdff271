"""Reads a partition at a place where aiokafka's consumer raises instead.

That consumer gives up on a whole fetch at the first batch that it cannot unpack, and does not say
where the batch is. One such batch is harmless: the empty one that compaction leaves in place of a
transaction's marker.
"""

import asyncio
from collections.abc import Iterator
from typing import Any

from aiokafka import AIOKafkaClient, ConsumerRecord, TopicPartition
from aiokafka.errors import (
    CorruptRecordException,
    KafkaError,
    LeaderNotAvailableError,
    UnsupportedCodecError,
    for_code,
)
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords

from adapters.decisions.connect import kafka_errors, started
from domain.errors import Unavailable

_FETCH_SECONDS = 5
_FETCH_BYTES = 1024 * 1024
_READ_COMMITTED = 1


class UnreadableBatch(Unavailable):
    """The batch at `offset` is damaged, or is in a form that aiokafka does not read."""

    def __init__(self, partition: TopicPartition, offset: int, problem: str) -> None:
        super().__init__(
            f"The batch at offset {offset} of {partition.topic}, partition {partition.partition}, "
            f"cannot be read ({problem})"
        )


def is_unpacking_error(error: Exception) -> bool:
    """Whether an error from a consumer's `getmany` is about a batch, not the broker or group."""
    if isinstance(error, CorruptRecordException | UnsupportedCodecError):
        return True
    if isinstance(error, KafkaError):
        # This error has no class of its own. A test on Apache Kafka fails if its words change.
        return "Control batch" in str(error)
    # The codecs and the parser raise errors of many kinds.
    return True


class _Client(AIOKafkaClient):  # type: ignore[misc]
    """aiokafka's plain client, with the `start` that its other clients have."""

    async def start(self) -> None:
        await self.bootstrap()


class FallbackReader:
    """Fetches from a partition's leader once, on a new connection, and unpacks batch by batch."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options

    async def read(
        self, partition: TopicPartition, offset: int, limit: int
    ) -> tuple[list[ConsumerRecord], int]:
        """Return up to `limit` committed records from `offset` on, and the offset to read next.

        It stops before a batch that cannot be read, and raises UnreadableBatch if that is first.
        """
        with kafka_errors(f"reading {partition.topic}"):
            async with asyncio.timeout(_FETCH_SECONDS):
                data, aborted = await self._fetch(partition, offset)
        records: list[ConsumerRecord] = []
        position = offset
        try:
            for unpacked, next_offset in _committed_batches(data, aborted):
                records += (record for record in unpacked if record.offset >= offset)
                if len(records) >= limit:
                    return records[:limit], records[limit - 1].offset + 1
                position = max(position, next_offset)
        except Exception as error:
            if position == offset:
                # The message is left out, because a parser's may quote the record.
                raise UnreadableBatch(partition, offset, type(error).__name__) from None
        return records, position

    async def _fetch(
        self, partition: TopicPartition, offset: int
    ) -> tuple[bytes, list[tuple[int, int]]]:
        """Return the batches, and the producer and first offset of each aborted transaction."""
        async with started(_Client(**self._options)) as client:
            await client.add_topic(partition.topic)
            leader = client.cluster.leader_for_partition(partition)
            if leader in (None, -1):
                raise LeaderNotAvailableError
            request = FetchRequest(
                max_wait_time=0,
                min_bytes=0,
                max_bytes=_FETCH_BYTES,
                isolation_level=_READ_COMMITTED,
                topics=[(partition.topic, [(partition.partition, offset, _FETCH_BYTES)])],
            )
            response = await client.send(leader, request)
        ((_, (answer,)),) = response.topics
        if error_code := answer[1]:
            raise for_code(error_code)
        # Version 11 put the preferred replica between the aborted transactions and the batches.
        aborted = answer[-3] if response.API_VERSION >= 11 else answer[-2]
        return answer[-1] or b"", aborted or []


def _committed_batches(
    data: bytes, aborted: list[tuple[int, int]]
) -> Iterator[tuple[list[ConsumerRecord], int]]:
    """Yield each batch's records, and the offset after it. Markers and aborted ones have none."""
    batches = MemoryRecords(data)
    if data and not batches.has_next():
        # A broker always sends the first batch whole, so its length is damaged.
        raise CorruptRecordException
    upcoming = sorted(aborted, key=lambda transaction: transaction[1], reverse=True)
    aborting_producers = set()
    while batches.has_next():
        batch = batches.next_batch()
        if not batch.validate_crc():
            raise CorruptRecordException
        records = list(batch)
        if batch.producer_id is None:
            # Batches from before Kafka 0.11 know no transactions.
            yield records, batch.next_offset
            continue
        while upcoming and upcoming[-1][1] < batch.next_offset:
            aborting_producers.add(upcoming.pop()[0])
        is_aborted = batch.is_transactional and batch.producer_id in aborting_producers
        has_marker = batch.is_control_batch and records
        if has_marker and ControlRecord.parse(records[0].key) == ABORT_MARKER:
            aborting_producers.discard(batch.producer_id)
        yield ([] if is_aborted or batch.is_control_batch else records), batch.next_offset
