from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from domain.access.caller import Caller, Scope
from domain.decisions.event import MatchedRule
from domain.decisions.ingestor import Ingestor
from domain.decisions.models import (
    Bucket,
    Decision,
    DecisionFilter,
    DecisionStat,
    Evaluation,
    Incoming,
    IngestionSource,
    IngestionStatus,
    Receipt,
    Rejected,
)
from domain.decisions.ports import Broker
from domain.errors import InvalidInput, NotFound
from domain.formats.text import check_filters, is_storable
from domain.paging import Cursors, Page, PageRequest, text_key, time_key

MAX_BUCKETS = 1500
DEFAULT_BUCKETS = 24


class DecisionService:
    """What GraphQL and REST can do with decision events: send one in, search, and get totals."""

    def __init__(self, ingestor: Ingestor, broker: Broker | None, http_enabled: bool) -> None:
        self._ingestor = ingestor
        self._store = ingestor.store
        self._broker = broker
        self._http_enabled = http_enabled

    def admit(self, caller: Caller) -> None:
        """Raise unless the caller may send events. A route asks this before it reads the body."""
        caller.require(Scope.DECISIONS_WRITE)
        if not self._http_enabled:
            raise NotFound("HTTP ingestion is off (ENABLE_HTTP_INGESTION)")

    def too_large(self, incoming: Incoming) -> Rejected:
        """The rejection for a body that a route stopped reading because of its size."""
        return self._ingestor.validator.too_large(incoming)

    async def ingest(self, caller: Caller, incoming: Incoming) -> Receipt:
        """Store one event, and return once it has committed. Raise Rejected for a bad one."""
        self.admit(caller)
        (outcome,) = await self._ingestor.ingest([incoming], IngestionSource.HTTP)
        if isinstance(outcome, Rejected):
            raise outcome
        return outcome

    async def by_id(self, caller: Caller, transaction_ids: Sequence[str]) -> list[Decision | None]:
        caller.require(Scope.DECISIONS_READ)
        found = await self._store.decisions_by_id(list(filter(is_storable, transaction_ids)))
        return [found.get(transaction_id) for transaction_id in transaction_ids]

    async def search(
        self, caller: Caller, where: DecisionFilter, page: PageRequest
    ) -> Page[Decision]:
        _authorize_and_check_filter(caller, where)
        cursors = Cursors({"occurred_at": time_key, "transaction_id": text_key}, where)
        found = await self._store.decisions(where, cursors.window(page))
        return Page(found, cursors, partial(self._store.count, where))

    async def matched_rules(
        self, caller: Caller, transaction_ids: Sequence[str]
    ) -> list[list[MatchedRule]]:
        caller.require(Scope.DECISIONS_READ)
        return await self._store.matched_rules(transaction_ids)

    async def further_evaluations(
        self, caller: Caller, transaction_ids: Sequence[str]
    ) -> list[list[Evaluation]]:
        caller.require(Scope.DECISIONS_READ)
        return await self._store.further_evaluations(transaction_ids)

    async def stats(
        self, caller: Caller, where: DecisionFilter, bucket: Bucket
    ) -> list[DecisionStat]:
        """Totals for each period. By default they cover the last DEFAULT_BUCKETS periods."""
        _authorize_and_check_filter(caller, where)
        until = where.until or datetime.now(UTC)
        span = DEFAULT_BUCKETS * bucket.value
        # The `max` keeps the subtraction from going below the first date that Python has.
        since = where.since or max(until, datetime.min.replace(tzinfo=UTC) + span) - span
        if until - since > MAX_BUCKETS * bucket.value:
            raise InvalidInput(f"from and to must be at most {MAX_BUCKETS} buckets apart")
        return await self._store.stats(replace(where, since=since, until=until), bucket.value)

    async def ingestion(self, caller: Caller) -> IngestionStatus | None:
        """The consumer's lag and the DLQ's size, or None if Kafka is not configured."""
        caller.require(Scope.DECISIONS_READ)
        return await self._broker.status() if self._broker else None


def _authorize_and_check_filter(caller: Caller, where: DecisionFilter) -> None:
    caller.require(Scope.DECISIONS_READ)
    check_filters(cardId=where.card_id, merchantId=where.merchant_id, ruleId=where.rule_id)
