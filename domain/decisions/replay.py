"""Recovers rejected events, after a setting or the code has been fixed.

A DLQ record holds only the topic, partition and offset of its event. Replay reads the event from
there again, and passes it through the current validation.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec

from domain.decisions.ingestor import Ingestor
from domain.decisions.models import IngestionSource, Rejected, Written
from domain.decisions.ports import Broker


class _Pointer(msgspec.Struct):
    """The fields of a DLQ record that say where its event is."""

    original_topic: str
    original_partition: int
    original_offset: int


@dataclass(slots=True)
class ReplayReport:
    """What became of the events that the DLQ points to."""

    # The number of different events that it points to.
    pointers: int = 0
    stored: int = 0
    already_stored: int = 0
    # Events that were rejected again, counted by error code and message.
    still_failing: Counter[tuple[str, str]] = field(default_factory=Counter)
    # Events that the topic no longer holds.
    gone: int = 0
    # DLQ records that do not say where an event is.
    unreadable: int = 0

    @property
    def followed(self) -> int:
        """How many of `pointers` have been dealt with so far."""
        return self.stored + self.already_stored + self.still_failing.total() + self.gone


async def replay(
    broker: Broker, ingestor: Ingestor, progress: Callable[[ReplayReport], None]
) -> ReplayReport:
    """The DLQ is left as it is, so this can be run any number of times."""
    report = ReplayReport()
    offsets_by_partition: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
    async for letter in broker.dead_letters():
        try:
            pointer = msgspec.json.decode(letter, type=_Pointer)
        except ValueError:
            report.unreadable += 1
        else:
            topic, partition = pointer.original_topic, pointer.original_partition
            offsets_by_partition[topic, partition].add(pointer.original_offset)
    report.pointers = sum(map(len, offsets_by_partition.values()))
    for (topic, partition), offsets in offsets_by_partition.items():
        found = 0
        async for events in broker.reread(topic, partition, offsets):
            found += len(events)
            for outcome in await ingestor.ingest(events, IngestionSource.KAFKA):
                if isinstance(outcome, Rejected):
                    report.still_failing[outcome.code, str(outcome)] += 1
                elif outcome.result is Written.CREATED:
                    report.stored += 1
                else:
                    report.already_stored += 1
            progress(report)
        report.gone += len(offsets) - found
    return report
