import asyncio
from collections.abc import AsyncGenerator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from domain.access.caller import Caller, Scope
from domain.concurrency.signals import when_available
from domain.decisions.event import MatchedRule
from domain.decisions.ingestor import Ingestor
from domain.decisions.models import (
    Arrivals,
    Decision,
    DecisionFilter,
    DecisionGroup,
    DecisionStat,
    Dimension,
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
from domain.paging import Cursors, Page, PageRequest, later_filters, page_size, text_key, time_key
from domain.periods import Bucket, Timeline, timeline

MAX_ARRIVALS = 100
# Writers do not NOTIFY, because PostgreSQL makes all commits that do so take turns.
ARRIVALS_POLL_SECONDS = 0.5
_MAX_FILLED_STATS = 50_000
_NO_CURRENCY = "XXX"  # This is ISO 4217's code for it.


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
        where = _checked(caller, where)
        key = {"occurred_at": time_key, "transaction_id": text_key}
        cursors = Cursors(key, where, *later_filters(where))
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
        self,
        caller: Caller,
        where: DecisionFilter,
        bucket: Bucket,
        time_zone: str | None = None,
        fill: bool = False,
    ) -> list[DecisionStat]:
        """Totals for each bucket, outcome and currency."""
        where = _checked(caller, where)
        line = timeline(bucket, where.since, where.until, time_zone)
        stats = await self._store.stats(where, line)
        return _filled(stats, line, where) if fill else stats

    async def breakdown(
        self, caller: Caller, where: DecisionFilter, by: Dimension, first: int
    ) -> list[DecisionGroup]:
        where = _checked(caller, where)
        return await self._store.breakdown(where, by, page_size(first, "first", 0))

    def watch(self, caller: Caller, where: DecisionFilter) -> AsyncGenerator[Arrivals, None]:
        """Yield the decisions that are stored from now on, a batch at a time."""
        return self._arrivals(_checked(caller, where))

    async def _arrivals(self, where: DecisionFilter) -> AsyncGenerator[Arrivals, None]:
        reader = self._store.arrival_reader(where, MAX_ARRIVALS)
        while True:
            if (arrivals := await when_available(reader.read)).nodes:
                yield arrivals
            await asyncio.sleep(ARRIVALS_POLL_SECONDS)

    async def ingestion(self, caller: Caller) -> IngestionStatus | None:
        """The consumer's lag and the DLQ's size, or None if Kafka is not configured."""
        caller.require(Scope.DECISIONS_READ)
        return await self._broker.status() if self._broker else None


def _checked(caller: Caller, where: DecisionFilter) -> DecisionFilter:
    """Authorize the caller, and put the filter's codes in capitals, as they are stored."""
    caller.require(Scope.DECISIONS_READ)
    check_filters(
        cardId=where.card_id,
        merchantId=where.merchant_id,
        ruleId=where.rule_id,
        currency=where.currency,
        country=where.country,
        mcc=where.mcc,
    )
    return replace(
        where,
        currency=where.currency and where.currency.upper(),
        country=where.country and where.country.upper(),
    )


def _filled(stats: list[DecisionStat], line: Timeline, where: DecisionFilter) -> list[DecisionStat]:
    """Give every outcome and currency that occurs a row in every bucket, so that lines reach 0."""
    found = {(each.bucket_start, each.decision, each.currency): each for each in stats}
    series = sorted(
        {(each.decision, each.currency) for each in stats},
        key=lambda pair: (pair[0] is None, pair[0] or "", pair[1]),
    ) or [(where.decision, where.currency or _NO_CURRENCY)]
    if len(series) * len(line.bucket_starts) > _MAX_FILLED_STATS:
        raise InvalidInput(
            f"fill would give over {_MAX_FILLED_STATS:,} rows. Use fewer buckets, or filter by "
            "decision or currency."
        )
    return [
        found.get((start, *pair)) or DecisionStat(start, *pair, count=0, amount=Decimal(0))
        for start in line.bucket_starts
        for pair in series
    ]
