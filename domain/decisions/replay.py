"""Follows the DLQ's pointers, and puts their records through today's validation."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec

from domain.decisions.ingestor import Ingestor
from domain.decisions.models import IngestionSource, Rejected, Written
from domain.decisions.ports import Broker


class _Pointer(msgspec.Struct):
    original_topic: str
    original_partition: int
    original_offset: int


@dataclass(slots=True)
class ReplayReport:
    pointers: int = 0
    stored: int = 0
    already_stored: int = 0
    still_failing: Counter[tuple[str, str]] = field(default_factory=Counter)  # by code and message
    gone: int = 0
    unreadable: int = 0  # DLQ records that are not pointers

    @property
    def followed(self) -> int:
        return self.stored + self.already_stored + self.still_failing.total() + self.gone


async def replay(
    broker: Broker, ingestor: Ingestor, progress: Callable[[ReplayReport], None]
) -> ReplayReport:
    """The DLQ is left as it is, so this can be run any number of times."""
    report = ReplayReport()
    wanted: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
    async for letter in broker.dead_letters():
        try:
            pointer = msgspec.json.decode(letter, type=_Pointer)
        except ValueError:
            report.unreadable += 1
        else:
            wanted[pointer.original_topic, pointer.original_partition].add(pointer.original_offset)
    report.pointers = sum(map(len, wanted.values()))
    for (topic, partition), offsets in wanted.items():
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
