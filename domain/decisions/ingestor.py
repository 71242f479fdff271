"""Validates and stores events: the path that HTTP, Kafka and replay share."""

from collections import Counter
from collections.abc import Sequence

import structlog

from domain.decisions.metrics import DecisionMetrics
from domain.decisions.models import Effect, Incoming, IngestionSource, Receipt, Rejected, ValidEvent
from domain.decisions.ports import DecisionStore
from domain.decisions.registered_schemas import RegisteredSchemas, is_framed
from domain.decisions.validation import EventValidator
from domain.errors import DataRefused, InvalidInput, TooLarge

log = structlog.get_logger()

Outcome = Receipt | Rejected
_CONFLICT_MESSAGE = "This transaction_id is stored with other business fields"


class Ingestor:
    """Turns raw events into stored rows. A bad event is rejected without failing its batch."""

    def __init__(
        self,
        validator: EventValidator,
        store: DecisionStore,
        metrics: DecisionMetrics,
        registered: RegisteredSchemas,
        *,
        keep_first: bool,
    ) -> None:
        self.validator = validator
        self.store = store
        self.metrics = metrics
        self._registered = registered
        self._keep_first = keep_first

    async def ingest(self, batch: Sequence[Incoming], source: IngestionSource) -> list[Outcome]:
        """Return an outcome for each event, in order.

        If the database or the schema registry fails, this raises instead, because the events are
        not at fault.
        """
        return await self.ingest_json(await self.as_json(batch), source)

    async def as_json(self, batch: Sequence[Incoming]) -> list[Incoming | Rejected]:
        """The first half of `ingest`, which needs the schema registry and not the database."""
        return [
            await self._unframed(incoming) if is_framed(incoming.body) else incoming
            for incoming in batch
        ]

    async def ingest_json(
        self, batch: Sequence[Incoming | Rejected], source: IngestionSource
    ) -> list[Outcome]:
        """The second half of `ingest`."""
        checked = [each if isinstance(each, Rejected) else self._validate(each) for each in batch]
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

    async def _unframed(self, incoming: Incoming) -> Incoming | Rejected:
        try:
            return incoming._replace(body=await self._registered.as_json(incoming.body))
        except TooLarge:
            return self.validator.too_large(incoming)
        except InvalidInput as error:
            return self.validator.rejection("SCHEMA_INVALID", str(error), incoming)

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
            effects = await self.store.write(events, source, keep_first=self._keep_first)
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
        if self._keep_first:
            self.metrics.conflicts_kept.inc(effects.count(Effect.KEPT_FIRST))
        return [
            Rejected("CONFLICT", _CONFLICT_MESSAGE, event.transaction_id, event.trace_id)
            if effect is Effect.CONFLICT
            else Receipt(event.transaction_id, event.trace_id, effect)
            for event, effect in zip(events, effects, strict=True)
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
