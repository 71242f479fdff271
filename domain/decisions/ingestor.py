"""Validates and stores events: the path that HTTP, Kafka and replay share."""

from collections import Counter
from collections.abc import Sequence

import structlog

from domain.decisions.metrics import DecisionMetrics
from domain.decisions.models import Incoming, IngestionSource, Receipt, Rejected, ValidEvent
from domain.decisions.ports import DecisionStore
from domain.decisions.validation import EventValidator
from domain.errors import DataRefused

log = structlog.get_logger()

Outcome = Receipt | Rejected
_CONFLICT_MESSAGE = "This transaction_id is stored with other business fields"


class Ingestor:
    """Turns raw events into stored rows. A bad event is rejected without failing its batch."""

    def __init__(
        self, validator: EventValidator, store: DecisionStore, metrics: DecisionMetrics
    ) -> None:
        self.validator = validator
        self.store = store
        self.metrics = metrics

    async def ingest(self, batch: Sequence[Incoming], source: IngestionSource) -> list[Outcome]:
        """Return an outcome for each event, in order.

        If the database fails, this raises instead, because the events are not at fault.
        """
        checked = [self._validate(incoming) for incoming in batch]
        valid = [event for event in checked if not isinstance(event, Rejected)]
        try:
            written = iter(await self._write(valid, source) if valid else ())
        except Exception:
            self.metrics.database_errors.inc()
            raise
        # Put the results of the write back among the rejections, in the batch's order.
        outcomes = [event if isinstance(event, Rejected) else next(written) for event in checked]
        self._count_and_log(outcomes, source)
        return outcomes

    def _validate(self, incoming: Incoming) -> ValidEvent | Rejected:
        try:
            return self.validator.validate(incoming)
        except Rejected as rejection:
            # The rejection is kept as a value, and its traceback would keep these frames alive.
            return rejection.with_traceback(None)
        except Exception:
            # A bug of ours must not block the partition. A replay can recover the event later.
            log.exception("decision.validation_crashed")
            return Rejected("SCHEMA_INVALID", "The event could not be validated")

    async def _write(self, events: Sequence[ValidEvent], source: IngestionSource) -> list[Outcome]:
        try:
            results = await self.store.write(events, source)
        except DataRefused as error:
            if len(events) == 1:
                message = f"The database refused the event: {error}"
                return [
                    Rejected(
                        "SCHEMA_INVALID", message, events[0].transaction_id, events[0].trace_id
                    )
                ]
            # The database does not say which event it refused. Writing each half in turn narrows
            # that down to one, and keeps the events in order.
            middle = len(events) // 2
            first_half = await self._write(events[:middle], source)
            second_half = await self._write(events[middle:], source)
            return first_half + second_half
        return [
            Receipt(event.transaction_id, event.trace_id, result)
            if result
            else Rejected("CONFLICT", _CONFLICT_MESSAGE, event.transaction_id, event.trace_id)
            for event, result in zip(events, results, strict=True)
        ]

    def _count_and_log(self, outcomes: Sequence[Outcome], source: IngestionSource) -> None:
        results = Counter(
            outcome.code if isinstance(outcome, Rejected) else outcome.result
            for outcome in outcomes
        )
        for result, count in results.items():
            self.metrics.events.labels(source, result).inc(count)
        for outcome in outcomes:
            if isinstance(outcome, Rejected):
                log.warning(
                    "decision.rejected",
                    error_code=outcome.code,
                    transaction_id=outcome.transaction_id,
                    trace_id=outcome.trace_id,
                )
