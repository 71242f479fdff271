"""Finds a page of decisions, with a bound on the work when a filter has no index."""

from dataclasses import replace

from domain.decisions.models import Decision, DecisionFilter
from domain.paging import Slice, Window
from domain.periods import clamped, one_bucket
from persistence.database import Database
from persistence.decisions.filters import (
    FRAGMENTS,
    NEWEST,
    decision_from,
    indexed_conditions,
    narrowing_sums,
    unindexed_conditions,
)
from persistence.keyset import Where
from persistence.queries import SqlText, fill, load_queries, ordered_values

SQL = load_queries(__file__, FRAGMENTS)
MOST_ROWS_A_PAGE = 200_000


async def find_page(database: Database, where: DecisionFilter, window: Window) -> Slice[Decision]:
    if not unindexed_conditions(where, Where()).conditions:
        keyset, matching = indexed_conditions(where, Where())
        return await keyset.page(database, matching, window)

    candidates, bound = _candidates(where, window)
    matching = unindexed_conditions(where, bound.continued())
    sql = fill(
        SQL.look_through.sql,
        candidates=candidates,
        conditions=matching.sql,
        most=MOST_ROWS_A_PAGE,
        limit=window.size + 1,
    )
    async with database.planning_afresh() as connection:
        rows = await connection.fetch(sql, *matching.values)
    matches = [row for row in rows if row["matches"]]
    found = NEWEST.slice_of(matches, window)
    if len(matches) <= window.size and rows and rows[-1]["number"] == MOST_ROWS_A_PAGE:
        last = decision_from(rows[-1])
        if window.from_end:
            found = replace(found, has_previous=True, searched_back_to=last)
        else:
            found = replace(found, has_next=True, searched_up_to=last)
    # Looking for a match on the far side of a cursor could take as long again, so one is assumed.
    return replace(
        found,
        has_previous=found.has_previous or bool(window.after),
        has_next=found.has_next or bool(window.before),
    )


def _candidates(where: DecisionFilter, window: Window) -> tuple[SqlText, Where]:
    """The rows that indexes and sums cannot rule out, in the order of reading."""
    if (sums := narrowing_sums(where)) is None:
        keyset, matching = indexed_conditions(where, Where())
        matching = keyset.within(matching, window)
        return SqlText(keyset.select(matching, backward=window.from_end)), matching

    whole = one_bucket(where.since, where.until)
    bound = ordered_values(
        SQL.in_hours_with_matches,
        dimension=sums.dimension,
        # The list is newest first, so `after` is the later end.
        since=clamped(window.before[0]) if window.before else whole.since,
        until=clamped(window.after[0]) if window.after else whole.until,
    )
    summed = sums.conditions(where, Where(values=tuple(bound)))
    keyset, matching = indexed_conditions(where, summed.continued())
    matching = keyset.within(matching.satisfying(FRAGMENTS["in_the_hour"]), window)
    candidates = fill(
        SQL.in_hours_with_matches.sql,
        summed=summed.sql,
        direction=SqlText("ASC" if window.from_end else "DESC"),
        of_the_hour=SqlText(keyset.select(matching, backward=window.from_end)),
    )
    return candidates, matching
