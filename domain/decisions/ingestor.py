"""Validates and stores events: the path that HTTP, Kafka and replay share."""

from collections import Counter
from collections.abc import Sequence

import structlog

from domain.decisions.metrics import DecisionMetrics
from domain.decisions.models import Incoming, IngestionSource, Receipt, Rejected, ValidEvent
from domain.decisions.ports import DecisionStore
from domain.decisions.validation import Validator
from domain.errors import DataRefused

log = structlog.get_logger()

Outcome = Receipt | Rejected
_CONFLICT = "This transaction_id is stored with other business fields"


class Ingestor:
    def __init__(
        self, validator: Validator, store: DecisionStore, metrics: DecisionMetrics
    ) -> None:
        self.validator = validator
        self.store = store
        self.metrics = metrics

    async def ingest(self, batch: Sequence[Incoming], source: IngestionSource) -> list[Outcome]:
        """One outcome for each event. A failing database raises, and is never an outcome."""
        checked = [self._validate(incoming) for incoming in batch]
        valid = [event for event in checked if not isinstance(event, Rejected)]
        try:
            written = iter(await self._write(valid, source) if valid else ())
        except Exception:
            self.metrics.database_errors.inc()
            raise
        outcomes = [event if isinstance(event, Rejected) else next(written) for event in checked]
        self._report(outcomes, source)
        return outcomes

    def _validate(self, incoming: Incoming) -> ValidEvent | Rejected:
        try:
            return self.validator.validate(incoming)
        except Rejected as rejection:
            return rejection.with_traceback(None)
        except Exception:  # a fault of ours must not block the partition; replay recovers it
            log.exception("decision.validation_crashed")
            return Rejected("SCHEMA_INVALID", "The event could not be validated")

    async def _write(self, events: Sequence[ValidEvent], source: IngestionSource) -> list[Outcome]:
        try:
            results = await self.store.write(events, source)
        except DataRefused as error:
            if middle := len(events) // 2:  # halving isolates the bad event, and keeps the order
                first = await self._write(events[:middle], source)
                return first + await self._write(events[middle:], source)
            message = f"The database refused the event: {error}"
            return [
                Rejected("SCHEMA_INVALID", message, events[0].transaction_id, events[0].trace_id)
            ]
        return [
            Receipt(event.transaction_id, event.trace_id, result)
            if result
            else Rejected("CONFLICT", _CONFLICT, event.transaction_id, event.trace_id)
            for event, result in zip(events, results, strict=True)
        ]

    def _report(self, outcomes: Sequence[Outcome], source: IngestionSource) -> None:
        results = Counter(o.code if isinstance(o, Rejected) else o.result for o in outcomes)
        for result, count in results.items():
            self.metrics.events.labels(source, result).inc(count)
        for each in outcomes:
            if isinstance(each, Rejected):
                log.warning(
                    "decision.rejected",
                    error_code=each.code,
                    transaction_id=each.transaction_id,
                    trace_id=each.trace_id,
                )
