"""Takes records from the group's consumer so that one partition's trouble stops no other."""

import asyncio
from collections.abc import Collection
from time import monotonic

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import (
    IllegalStateError,
    NoOffsetForPartitionError,
    OffsetOutOfRangeError,
    RecordTooLargeError,
)

from adapters.decisions.connect import incoming_of, kafka_errors
from adapters.decisions.fallback_reader import FallbackReader, is_unpacking_error
from domain.decisions.ports import Batch, Record
from domain.errors import Unavailable

log = structlog.get_logger()

_RETRY_SECONDS = 3
_RESET_SECONDS = 2
# This is longer than a fetch that finds nothing, which must end before the next one starts.
_SEARCH_SECONDS = 2
_SEARCH_PAUSE_SECONDS = 0.02
# These errors name their partition.
_POSITION_ERRORS = (NoOffsetForPartitionError, OffsetOutOfRangeError, RecordTooLargeError)


class GroupReader:
    """Reads the assigned partitions one at a time, and repairs the position of one that fails.

    If one `getmany` took records from several partitions, an error in the last would drop the
    records of the others, whose positions have already moved past them.
    """

    def __init__(
        self, consumer: AIOKafkaConsumer, offsets_client: AIOKafkaConsumer, fallback: FallbackReader
    ) -> None:
        self._consumer = consumer
        self._offsets_client = offsets_client
        self._fallback = fallback
        # When each partition last gave records. The one that has waited longest is read first.
        self._last_read_at: dict[TopicPartition, float] = {}
        # A partition that could not be read is left alone until this time.
        self._retry_at: dict[TopicPartition, float] = {}
        # What was last logged about such a partition, so that its retries log nothing new.
        self._logged: dict[TopicPartition, str] = {}
        # Until this time, partitions are only read singly, to find the one with a bad batch.
        self._search_until = 0.0

    async def read(self, busy: Collection[int], limit: int, seconds: float) -> list[Batch]:
        """Wait up to `seconds` for up to `limit` records, from partitions that are not `busy`."""
        assigned, now = self._consumer.assignment(), monotonic()
        free = [
            each
            for each in assigned
            if each.partition not in busy and self._retry_at.get(each, 0) <= now
        ]
        batches = []
        for partition in sorted(free, key=lambda each: self._last_read_at.get(each, 0)):
            if batch := await self._take_fetched(partition, limit):
                batches.append(batch)
                if (limit := limit - len(batch.records)) == 0:
                    break
        if batches:
            return batches
        if (assigned or busy) and not free:
            await asyncio.sleep(seconds)
            return []
        if now < self._search_until:
            await asyncio.sleep(min(seconds, _SEARCH_PAUSE_SECONDS))
            return []
        # Given no partitions, aiokafka reads from all, including those that are assigned meanwhile.
        reads_all = not busy and len(free) == len(assigned)
        batch = await self._wait([] if reads_all else free, limit, seconds)
        return [batch] if batch else []

    async def position(self, partition: TopicPartition) -> int | None:
        """The next offset to read, or None if that is not known at this moment."""
        try:
            # aiokafka would wait for the position, for as long as the partition has no leader.
            async with asyncio.timeout(0):
                position: int = await self._consumer.position(partition)
        except (TimeoutError, IllegalStateError):
            return None
        return position

    async def _take_fetched(self, partition: TopicPartition, limit: int) -> Batch | None:
        try:
            found = await self._consumer.getmany(partition, max_records=limit)
        except _POSITION_ERRORS as error:
            return await self._repair(error, limit)
        except Exception as error:
            if not is_unpacking_error(error):
                raise
            return await self._read_with_fallback(partition, limit)
        return self._batch(partition, found[partition]) if found else None

    async def _wait(
        self, partitions: list[TopicPartition], limit: int, seconds: float
    ) -> Batch | None:
        """Wait for a single record, which no error can then drop, and add those behind it."""
        try:
            found = await self._consumer.getmany(
                *partitions, timeout_ms=seconds * 1000, max_records=1
            )
        except _POSITION_ERRORS as error:
            return await self._repair(error, limit)
        except Exception as error:
            if not is_unpacking_error(error):
                raise
            self._search_until = monotonic() + _SEARCH_SECONDS
            return None
        if not found:
            return None
        ((partition, (first,)),) = found.items()
        batch = self._batch(partition, [first])
        rest = await self._take_fetched(partition, limit - 1) if limit > 1 else None
        return rest._replace(records=[*batch.records, *rest.records]) if rest else batch

    async def _repair(self, error: Exception, limit: int) -> Batch | None:
        if isinstance(error, NoOffsetForPartitionError):
            return await self._move_to_start(error.args[0], None)
        if isinstance(error, OffsetOutOfRangeError):
            ((partition, offset),) = error.args[0].items()
            return await self._move_to_start(partition, offset)
        # aiokafka has stepped over one offset of a batch that did not come whole.
        _, partition, offset, _ = error.args
        self._consumer.seek(partition, offset)
        return await self._read_with_fallback(partition, limit)

    async def _move_to_start(self, partition: TopicPartition, offset: int | None) -> Batch | None:
        """`offset` is the position that the partition does not hold, or None for a new group."""
        try:
            with kafka_errors("reading offsets"):
                async with asyncio.timeout(_RESET_SECONDS):
                    start = (await self._offsets_client.beginning_offsets([partition]))[partition]
        except Unavailable as error:
            self._retry_later(partition, offset, error)
            return None
        if not await self._seek(partition, old=offset, new=start):
            return None
        where = {"topic": partition.topic, "partition": partition.partition, "offset": offset}
        lost = 0 if offset is None else max(0, start - offset)
        if lost:
            log.warning("decision.records_lost_to_retention", **where, count=lost)
        elif offset is not None:
            # The topic was made again, or a replica that was behind became the leader.
            log.warning("decision.offset_past_the_end", **where, restarting_at=start)
        return Batch(partition.partition, [], start, lost_to_retention=lost)

    async def _read_with_fallback(self, partition: TopicPartition, limit: int) -> Batch | None:
        self._search_until = 0
        if (offset := await self.position(partition)) is None:
            return None
        try:
            records, next_offset = await self._fallback.read(partition, offset, limit)
        except Unavailable as error:
            self._retry_later(partition, offset, error)
            return None
        if not await self._seek(partition, old=offset, new=next_offset) or not records:
            return None
        return self._batch(partition, records)

    async def _seek(self, partition: TopicPartition, old: int | None, new: int) -> bool:
        """Move the position, unless a rebalance has moved it or taken the partition away."""
        if await self.position(partition) != old or partition not in self._consumer.assignment():
            return False
        self._consumer.seek(partition, new)
        return True

    def _retry_later(self, partition: TopicPartition, offset: int | None, error: Exception) -> None:
        self._retry_at[partition] = monotonic() + _RETRY_SECONDS
        if self._logged.get(partition) != str(error):
            self._logged[partition] = str(error)
            log.error(
                "decision.partition_unreadable",
                topic=partition.topic,
                partition=partition.partition,
                offset=offset,
                cause=str(error),
            )

    def _batch(self, partition: TopicPartition, fetched: list[ConsumerRecord]) -> Batch:
        self._last_read_at[partition] = monotonic()
        self._logged.pop(partition, None)
        records = [Record(each.offset, each.timestamp, incoming_of(each)) for each in fetched]
        return Batch(partition.partition, records, next_offset=records[-1].offset + 1)
