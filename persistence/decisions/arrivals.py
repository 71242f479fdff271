from dataclasses import replace

import asyncpg

from domain.decisions.models import Arrivals, DecisionFilter
from persistence.database import Database
from persistence.decisions.filters import FRAGMENTS, NEWEST, decision_from, search
from persistence.keyset import Where
from persistence.queries import SqlText, fill, load_queries, ordered_values

SQL = load_queries(__file__)


class PostgresArrivalReader:
    """Finds the decisions that have been committed between two of PostgreSQL's snapshots.

    A time or a sequence number would not do: writers commit out of order, so a row can appear
    behind one that has already been read.
    """

    def __init__(self, database: Database, where: DecisionFilter, limit: int) -> None:
        self._database = database
        self._where = where
        self._limit = limit
        self._last_snapshot: asyncpg.Record | None = None

    async def read(self) -> Arrivals:
        last = self._last_snapshot
        # While nothing at all is written, a look takes this one statement.
        snapshot = await SQL.snapshot(self._database)
        rows: list[asyncpg.Record] = []
        if last is not None and snapshot != last:
            async with self._database.planning_afresh() as connection:
                snapshot = await SQL.snapshot(connection)
                sql, values = self._statement(last, snapshot)
                rows = await connection.fetch(sql, *values)
        self._last_snapshot = snapshot
        total = rows[0]["total"] if rows else 0
        return Arrivals(list(map(decision_from, rows)), skipped=total - len(rows))

    def _statement(
        self, last: asyncpg.Record, snapshot: asyncpg.Record
    ) -> tuple[SqlText, tuple[object, ...]]:
        bound = ordered_values(
            SQL.arrived,
            from_id=last["next_id"],
            under_way=last["under_way"],
            until_id=snapshot["next_id"],
            limit=self._limit,
        )
        _, matching = search(replace(self._where, rule_id=None), Where(values=tuple(bound)))
        if self._where.rule_id is not None:
            matching = matching.bound_to(FRAGMENTS["matched_rule"], self._where.rule_id)
        sql = fill(SQL.arrived.sql, conditions=matching.sql, columns=SqlText(NEWEST.columns))
        return sql, matching.values
