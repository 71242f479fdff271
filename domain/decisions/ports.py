"""What decisions need from the database and from Kafka."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from domain.decisions.event import MatchedRule
from domain.decisions.models import (
    Decision,
    DecisionFilter,
    DecisionStat,
    Incoming,
    IngestionSource,
    IngestionStatus,
    ValidEvent,
    Written,
)
from domain.paging import Slice, Window


class DecisionStore(Protocol):
    async def write(
        self, events: Sequence[ValidEvent], source: IngestionSource
    ) -> list[Written | None]:
        """In one transaction, as if one by one. None: its business fields conflict."""

    async def ping(self) -> None: ...

    async def decisions_by_id(self, transaction_ids: Sequence[str]) -> dict[str, Decision]: ...

    async def decisions(self, where: DecisionFilter, window: Window) -> Slice[Decision]: ...

    async def count(self, where: DecisionFilter) -> int: ...

    async def matched_rules(self, transaction_ids: Sequence[str]) -> list[list[MatchedRule]]: ...

    async def stats(self, where: DecisionFilter, bucket: timedelta) -> list[DecisionStat]: ...


class Record(NamedTuple):
    offset: int
    timestamp_ms: int
    incoming: Incoming | None  # None for a tombstone


class Batch(NamedTuple):
    """Consecutive records of one partition."""

    partition: int
    records: Sequence[Record]


class DeadLetter(NamedTuple):
    """A pointer, never the payload: what failed to parse cannot be shown to be free of PANs."""

    error_code: str
    error_message: str
    original_topic: str
    original_partition: int
    original_offset: int
    trace_id: str | None
    transaction_id: str | None
    failed_at: datetime


class Subscription(Protocol):
    """This process's place in the consumer group. Its methods raise Unavailable."""

    topic: str

    async def poll(self, busy: Collection[int], limit: int, seconds: float) -> list[Batch]:
        """Records from partitions that are not `busy`."""

    async def idle(self, seconds: float) -> list[Batch]:
        """Pause every partition, and poll so as to stay in the group."""

    def rewind(self, batch: Batch) -> None: ...

    async def commit(self, batch: Batch) -> None:
        """Losing to a rebalance is no error: the new owner repeats the batch."""

    async def dead_letter(self, letters: Sequence[DeadLetter]) -> None:
        """Return once the broker has acknowledged them all."""

    async def lag(self) -> int: ...


class Broker(Protocol):
    """Raises Unavailable."""

    def subscribe(self) -> AbstractAsyncContextManager[Subscription]: ...

    async def status(self) -> IngestionStatus: ...

    def dead_letters(self) -> AsyncIterator[bytes]: ...

    def reread(
        self, topic: str, partition: int, offsets: Collection[int]
    ) -> AsyncIterator[list[Incoming]]:
        """Those of the records that the topic still holds, in order."""
