"""What decisions need from the database and from Kafka."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import datetime
from typing import NamedTuple, Protocol

from domain.decisions.event import MatchedRule
from domain.decisions.models import (
    Arrivals,
    Decision,
    DecisionFilter,
    DecisionGroup,
    DecisionStat,
    Dimension,
    Effect,
    Evaluation,
    Incoming,
    IngestionSource,
    IngestionStatus,
    ValidEvent,
)
from domain.paging import Slice, Window
from domain.periods import Timeline


class DecisionStore(Protocol):
    """The stored events and the rules that they matched."""

    async def write(
        self, events: Sequence[ValidEvent], source: IngestionSource, *, keep_first: bool
    ) -> list[Effect]:
        """Store the events, with the same result as storing them in turn."""

    async def ping(self) -> None:
        """Raise Unavailable unless the database answers."""

    async def decisions_by_id(self, transaction_ids: Sequence[str]) -> dict[str, Decision]: ...

    async def decisions(self, where: DecisionFilter, window: Window) -> Slice[Decision]: ...

    async def count(self, where: DecisionFilter) -> int: ...

    async def matched_rules(self, transaction_ids: Sequence[str]) -> list[list[MatchedRule]]: ...

    async def further_evaluations(self, transaction_ids: Sequence[str]) -> list[list[Evaluation]]:
        """Each transaction's evaluations after the one that was stored first, oldest first."""

    async def stats(self, where: DecisionFilter, line: Timeline) -> list[DecisionStat]:
        """Totals for each bucket that has decisions, in the timeline's range and no other."""

    async def breakdown(
        self, where: DecisionFilter, by: Dimension, limit: int
    ) -> list[DecisionGroup]: ...

    def arrival_reader(self, where: DecisionFilter, limit: int) -> "ArrivalReader": ...


class ArrivalReader(Protocol):
    """Follows the decisions that are stored, by any process, in the order of their commits."""

    async def read(self) -> Arrivals:
        """What was stored since the last call. The first call only marks the place."""


class Record(NamedTuple):
    """One Kafka record."""

    offset: int
    timestamp_ms: int
    # None for a tombstone, which is a record with no value. It is skipped.
    incoming: Incoming | None


class Batch(NamedTuple):
    """Consecutive records of one partition."""

    partition: int
    # It is empty when there is only an offset to commit, such as one past a transaction's marker.
    records: Sequence[Record]
    # The offset to commit once the records are done with.
    next_offset: int
    # How many offsets just before this batch were deleted by retention before they were read.
    lost_to_retention: int = 0


class DeadLetter(NamedTuple):
    """A DLQ record, which says where a rejected event is and why it was rejected.

    It never holds the event itself: one that failed to parse might hold a card number.
    """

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
        """Wait up to `seconds` for up to `limit` records, from partitions that are not `busy`."""

    async def idle(self, seconds: float) -> list[Batch]:
        """Pause every partition, and poll only so as to stay in the group.

        A rebalance during the poll can hand over a partition unpaused, so records may still come.
        """

    def rewind(self, batch: Batch) -> None:
        """Make the partition's next poll start again at this batch."""

    async def commit(self, batch: Batch) -> None:
        """Tell Kafka that the batch is done.

        A commit that fails, as in a rebalance, is not an error. At worst the batch is repeated.
        """

    async def dead_letter(self, letters: Sequence[DeadLetter]) -> None:
        """Return once the broker has acknowledged them all."""

    async def lag(self) -> int:
        """The number of offsets past the commits of this member's partitions.

        It always asks the broker, so an answer also shows that the broker can be reached.
        """


class Broker(Protocol):
    """The Kafka cluster, with the events' topic and its DLQ. Its methods raise Unavailable."""

    def subscribe(self) -> AbstractAsyncContextManager[Subscription]: ...

    async def status(self) -> IngestionStatus: ...

    def dead_letters(self) -> AsyncIterator[bytes]:
        """Yield the value of every record in the DLQ."""

    def reread(
        self, topic: str, partition: int, offsets: Collection[int]
    ) -> AsyncIterator[list[Record]]:
        """Yield the records at these offsets, in order, leaving out those that are gone."""
