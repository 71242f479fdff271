"""Recovers rejected events, after a setting or the code has been fixed.

A DLQ record holds only the topic, partition and offset of its event. Replay reads the event from
there again, and passes it through the current validation.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import msgspec

from domain.decisions.ingestor import Ingestor
from domain.decisions.models import Effect, Incoming, IngestionSource, Rejected
from domain.decisions.ports import Broker, Record


class _Pointer(msgspec.Struct):
    """The fields of a DLQ record that say where its event is."""

    original_topic: str
    original_partition: int
    original_offset: int
    transaction_id: str | None = None
    failed_at: Any = None


# One partition's pointers, by offset and then by transaction id.
_PointersByOffset = dict[int, dict[str | None, _Pointer]]
_STORED_SOMETHING = (Effect.NEW_TRANSACTION, Effect.NEW_EVALUATION)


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
    by_partition: defaultdict[tuple[str, int], _PointersByOffset] = defaultdict(dict)
    async for letter in broker.dead_letters():
        try:
            pointer = msgspec.json.decode(letter, type=_Pointer)
        except ValueError:
            report.unreadable += 1
        else:
            by_offset = by_partition[pointer.original_topic, pointer.original_partition]
            by_offset.setdefault(pointer.original_offset, {})[pointer.transaction_id] = pointer
    report.pointers = sum(map(_count, by_partition.values()))
    for (topic, partition), by_offset in by_partition.items():
        async for records in broker.reread(topic, partition, set(by_offset)):
            await _replay_records(records, by_offset, ingestor, report)
            progress(report)
        report.gone += _count(by_offset)
    return report


async def _replay_records(
    records: Sequence[Record],
    by_offset: _PointersByOffset,
    ingestor: Ingestor,
    report: ReplayReport,
) -> None:
    """Take the records' pointers out of `by_offset`, and count what became of each."""
    records = [record for record in records if record.incoming and record.offset in by_offset]
    events = await ingestor.as_json([record.incoming for record in records if record.incoming])
    followed: list[tuple[Record, _Pointer, Incoming | Rejected]] = []
    for record, event in zip(records, events, strict=True):
        pointers = by_offset.pop(record.offset)
        # A topic that was made again has other events at the same offsets.
        if isinstance(event, Rejected):
            pointer = next(iter(pointers.values())) if len(pointers) == 1 else pointers.get(None)
        else:
            pointer = pointers.get(ingestor.validator.transaction_id_in(event), pointers.get(None))
        report.gone += len(pointers) - (pointer is not None)
        if pointer:
            followed.append((record, pointer, event))
    outcomes = await ingestor.ingest_json([each[2] for each in followed], IngestionSource.KAFKA)
    for (record, pointer, _), outcome in zip(followed, outcomes, strict=True):
        if not isinstance(outcome, Rejected) and outcome.effect in _STORED_SOMETHING:
            report.stored += 1
        elif pointer.transaction_id is None and _is_newer(record, pointer):
            report.gone += 1
        elif isinstance(outcome, Rejected):
            report.still_failing[outcome.code, str(outcome)] += 1
        else:
            report.already_stored += 1


def _is_newer(record: Record, pointer: _Pointer) -> bool:
    """With no id to compare, a record that was sent after the failure must be another one.

    A producer's clock can be wrong, so this decides only how a record is counted.
    """
    try:
        return record.timestamp_ms > datetime.fromisoformat(pointer.failed_at).timestamp() * 1000
    except (TypeError, ValueError):
        return False


def _count(by_offset: _PointersByOffset) -> int:
    return sum(map(len, by_offset.values()))
