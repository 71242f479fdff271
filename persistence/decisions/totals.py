"""Counts and adds up decisions: from the stored sums where those can answer, or else by a scan."""

from dataclasses import replace
from datetime import timedelta
from decimal import MAX_PREC, Context, Decimal
from typing import Any

import asyncpg

from domain.decisions.event import Verdict, verdict_of
from domain.decisions.models import (
    CurrencyAmount,
    DecisionFilter,
    DecisionGroup,
    DecisionStat,
    Dimension,
)
from domain.periods import Timeline, one_bucket, pieces
from persistence.database import Database
from persistence.decisions.filters import FRAGMENTS, exact_sums, search
from persistence.keyset import Where
from persistence.queries import SqlText, fill, load_queries, ordered_values, quoted

SQL = load_queries(__file__, FRAGMENTS)
FOLD_SECONDS = 2
# Every time zone in use is a whole number of the shortest away from UTC.
_GRAINS = (timedelta(days=1), timedelta(hours=1), timedelta(minutes=15))
_EXACT = Context(prec=MAX_PREC)
_MINUTE = timedelta(minutes=1)
_CHANGES_A_FOLD = 20_000
_KEY_COLUMNS = {
    None: "NULL::text",
    Dimension.RULE: "matched.rule_id",
    Dimension.MERCHANT: "nullif(t.merchant_id, '')",  # Version 0.1 could store an empty one.
    Dimension.COUNTRY: "t.country",
    Dimension.MCC: "t.mcc",
    Dimension.REASON: "t.decision_reason",
    Dimension.CURRENCY: "t.currency",
}


async def stats(database: Database, where: DecisionFilter, line: Timeline) -> list[DecisionStat]:
    totals: dict[tuple[int, Verdict | None, str], tuple[int, Decimal]] = {}
    for bucket, word, currency, count, amount in await _add_up(
        database, SQL.by_bucket, where, line
    ):
        # Several of a team's own words are all OTHER.
        group = (bucket, verdict_of(word), currency)
        if earlier := totals.get(group):
            count, amount = count + earlier[0], _EXACT.add(amount, earlier[1])
        totals[group] = (count, amount)
    in_order = sorted(totals, key=lambda group: (group[0], not group[1], group[1] or "", group[2]))
    return [
        DecisionStat(line.bucket_starts[group[0]], group[1], group[2], *totals[group])
        for group in in_order
    ]


async def breakdown(
    database: Database, where: DecisionFilter, by: Dimension, limit: int
) -> list[DecisionGroup]:
    key = quoted("currency" if by is Dimension.CURRENCY else "key")
    line = one_bucket(where.since, where.until)
    rows = await _add_up(database, SQL.by_key, where, line, by, key=key, limit=limit)
    return [
        DecisionGroup(key, count, list(map(CurrencyAmount, currencies, amounts)))
        for key, count, currencies, amounts in rows
    ]


async def count(database: Database, where: DecisionFilter) -> int:
    rows = await _add_up(database, SQL.in_all, where, one_bucket(where.since, where.until))
    return int(rows[0][0]) if rows else 0


async def fold_changes(database: Database) -> None:
    """Move what writers have appended into the sums. Answers are the same before and after."""
    if await SQL.has_changes(database):
        while await SQL.fold(database, most=_CHANGES_A_FOLD) == _CHANGES_A_FOLD:
            pass


async def _add_up(
    database: Database,
    statement: Any,
    where: DecisionFilter,
    line: Timeline,
    by: Dimension | None = None,
    **parts: SqlText | int,
) -> list[asyncpg.Record]:
    if not line.bucket_starts:
        return []
    counted, values = _counted(where, line, by)
    async with database.planning_afresh() as connection:
        return await connection.fetch(fill(statement.sql, counted=counted, **parts), *values)


def _counted(
    where: DecisionFilter, line: Timeline, by: Dimension | None
) -> tuple[SqlText, tuple[object, ...]]:
    if sums := exact_sums(where, by):
        buckets, starts, ends, grains = zip(*pieces(line, _GRAINS), strict=True)
        bound = ordered_values(
            SQL.from_sums,
            dimension=sums.dimension,
            starts=starts,
            ends=ends,
            grains=[grain // _MINUTE if grain else 0 for grain in grains],
            buckets=buckets,
        )
        matching = sums.conditions(where, Where(values=tuple(bound)))
        template, source, key = SQL.from_sums.sql, sums.source, sums.key_column
    else:
        in_range = replace(where, since=line.since, until=line.until)
        keyset, matching = search(in_range, Where(values=(line.bucket_starts,)))
        template, source, key = SQL.from_scan.sql, keyset.source, _KEY_COLUMNS[by]
        if by is Dimension.RULE:
            source = fill(FRAGMENTS["transactions_with_each_rule"], source=source)
    return fill(template, source=source, key=SqlText(key), conditions=matching.sql), matching.values
