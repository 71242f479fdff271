from collections.abc import Sequence

from domain.decisions.event import MatchedRule
from domain.decisions.models import (
    Decision,
    DecisionFilter,
    DecisionGroup,
    DecisionStat,
    Dimension,
    Effect,
    Evaluation,
    IngestionSource,
    ValidEvent,
)
from domain.paging import Slice, Window
from domain.periods import Timeline
from persistence.database import Database
from persistence.decisions import totals
from persistence.decisions.arrivals import PostgresArrivalReader
from persistence.decisions.filters import NEWEST, decision_from
from persistence.decisions.searching import find_page
from persistence.decisions.writing import write_events
from persistence.keyset import Where
from persistence.queries import load_queries

SQL = load_queries(__file__)


class PostgresDecisionStore:
    """Writes batches of decision events, and searches the stored decisions."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def write(
        self, events: Sequence[ValidEvent], source: IngestionSource, *, keep_first: bool
    ) -> list[Effect]:
        return await write_events(self._database, events, source, keep_first)

    async def ping(self) -> None:
        await self._database.ping()

    async def decisions_by_id(self, transaction_ids: Sequence[str]) -> dict[str, Decision]:
        where = Where().one_of("transaction_id", transaction_ids)
        rows = await self._database.fetch(NEWEST.select(where), *where.values)
        return {row["transaction_id"]: decision_from(row) for row in rows}

    async def decisions(self, where: DecisionFilter, window: Window) -> Slice[Decision]:
        return await find_page(self._database, where, window)

    async def count(self, where: DecisionFilter) -> int:
        return await totals.count(self._database, where)

    async def matched_rules(self, transaction_ids: Sequence[str]) -> list[list[MatchedRule]]:
        rules: dict[str, list[MatchedRule]] = {each: [] for each in transaction_ids}
        rows = await SQL.matched_rules(self._database, transaction_ids=transaction_ids)
        for transaction_id, *rule in rows:
            rules[transaction_id].append(MatchedRule(*rule))
        return [rules[each] for each in transaction_ids]

    async def further_evaluations(self, transaction_ids: Sequence[str]) -> list[list[Evaluation]]:
        evaluations: dict[str, list[Evaluation]] = {each: [] for each in transaction_ids}
        rows = await SQL.further_evaluations(self._database, transaction_ids=transaction_ids)
        for transaction_id, *evaluation in rows:
            evaluations[transaction_id].append(Evaluation(*evaluation))
        return [evaluations[each] for each in transaction_ids]

    async def stats(self, where: DecisionFilter, line: Timeline) -> list[DecisionStat]:
        return await totals.stats(self._database, where, line)

    async def breakdown(
        self, where: DecisionFilter, by: Dimension, limit: int
    ) -> list[DecisionGroup]:
        return await totals.breakdown(self._database, where, by, limit)

    def arrival_reader(self, where: DecisionFilter, limit: int) -> PostgresArrivalReader:
        return PostgresArrivalReader(self._database, where, limit)

    async def fold_changes(self) -> None:
        await totals.fold_changes(self._database)
