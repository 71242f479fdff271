from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import cast
from uuid import UUID

import asyncpg

from domain.paging import Key, Slice, Window
from domain.powerfill.ports import RowQuery, SourceMissing
from domain.powerfill.report_types import Report, Row, Totals
from domain.powerfill.selection import WHOLE_REPORT, Operator, Order
from persistence.connect import QueryFailed
from persistence.database import Connection, Database
from persistence.keyset import (
    Comparison,
    Keyset,
    SortedKeyset,
    Where,
    as_bigint,
    as_text,
    in_byte_order,
)
from persistence.queries import SqlText, fill, load_fragments, load_queries

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__)
_SCAN_ROWS = 2000
# These SQLSTATEs say that a table, a column, a function or a schema does not exist.
_UNDEFINED = ("42P01", "42703", "42883", "3F000")
_COMPARISONS: dict[Operator, Comparison] = {
    Operator.EQ: "=",
    Operator.GT: ">",
    Operator.GTE: ">=",
    Operator.LT: "<",
    Operator.LTE: "<=",
}


@cache
def keyset_of(report: Report, order: Order | None = None, *, at_once: bool = False) -> Keyset[Row]:
    """`at_once` says that a statement will go through all of the report's rows."""
    query = getattr(SQL, report.name)
    if at_once:
        query = getattr(SQL, f"{report.name}_at_once", query)
    keyset: Keyset[Row] = Keyset(
        columns=", ".join(
            as_text(field.name) if field.kind is Decimal else field.name for field in report.fields
        ),
        source=fill(FRAGMENTS["report_source"], query=query.sql),
        key=[f"report.{field.name}" for field in report.key],
        to_item=None,
        record_class=_record_class(report),
    )
    if order is None:
        return keyset
    return SortedKeyset(
        columns=keyset.columns,
        source=keyset.source,
        key=keyset.key,
        to_item=None,
        record_class=keyset.record_class,
        alias="report",
        sort_column=_comparable(report, order.column),
        sort_descending=order.descending,
    )


@cache
def _record_class(report: Report) -> type[asyncpg.Record]:
    """Make a class of driver records that have the report's columns as attributes.

    The records then serve as rows. Copying each into another object takes a tenth of a page's time.
    """
    attributes = {name: property(itemgetter(index)) for index, name in enumerate(report.names)}
    return type("Row", (asyncpg.Record,), {"__slots__": (), "_fields": report.names, **attributes})


class PostgresReportRows:
    """Reads the rows of a run's reports, a page at a time or all at once."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def page(self, query: RowQuery, window: Window) -> Slice[Row]:
        report, order = query.report, query.selection.order
        if order and order.column in report.key_readers:
            # A cursor has this column's value only once, as part of the key.
            position = report.names.index(order.column)
            after, before = (key and (key[position], *key) for key in (window.after, window.before))
            window = replace(window, after=after, before=before)
        is_plain = query.selection == WHOLE_REPORT
        keyset = keyset_of(report, order, at_once=not is_plain)
        async with self._connection(report, is_plain=is_plain) as connection:
            return await keyset.page_on(connection, _matching(query), window)

    async def count(self, query: RowQuery) -> int:
        is_plain = query.selection == WHOLE_REPORT
        async with self._connection(query.report, is_plain=is_plain) as connection:
            return await keyset_of(query.report, at_once=True).count(connection, _matching(query))

    async def totals(self, query: RowQuery) -> Totals:
        report, where = query.report, _matching(query)
        assert report.amount_column
        sql = fill(
            SQL.totals.sql,
            amount=SqlText(report.amount_column),
            rate=SqlText(report.rate_column or FRAGMENTS["no_rate"]),
            source=keyset_of(report, at_once=True).source,
            conditions=where.sql,
        )
        async with self._connection(report) as connection:
            (row,) = await connection.fetch(sql, *where.values)
        return Totals(*row)

    async def scan(
        self, query: RowQuery, after: Key | None, take: Callable[[Sequence[Row]], None]
    ) -> None:
        keyset, where = (
            keyset_of(query.report, query.selection.order, at_once=True),
            _matching(query),
        )
        if after:
            where = keyset.relative_to(where, ">", after)
        async with self._connection(query.report) as connection:
            # The statement is unnamed, because names would collide behind a connection pooler.
            statement = await connection.prepare(
                keyset.select(where), name="", record_class=keyset.record_class
            )
            cursor = await statement.cursor(*where.values)
            while rows := await cursor.fetch(_SCAN_ROWS):
                take(cast(list[Row], rows))

    async def is_intact(self, run_id: UUID) -> bool:
        return bool(await SQL.is_intact(self._database, run_id=run_id))

    @asynccontextmanager
    async def _connection(
        self, report: Report, is_plain: bool = False
    ) -> AsyncIterator[Connection]:
        """A plain page always has the same plan, so it is spared a transaction."""
        database = self._database
        try:
            async with database.connection() if is_plain else database.planning_afresh() as lent:
                yield lent
        except QueryFailed as error:
            # A live report reads a view over the operator's own tables, which may not exist.
            if report.is_live and error.sqlstate in _UNDEFINED:
                raise SourceMissing(str(error)) from None
            raise


def _matching(query: RowQuery) -> Where:
    """The runs' ids are the parameters of the report's own query, which has their conditions."""
    where = Where(values=query.run_ids)
    for name, operator, value in query.selection.conditions:
        column = _comparable(query.report, name)
        if operator is Operator.IN:
            where = where.one_of(column, value)
        elif operator is Operator.IS_NULL:
            where = where.is_null(column) if value else where.not_null(column)
        else:
            where = where.compare(column, _COMPARISONS[operator], value)
    return where


def _comparable(report: Report, name: str) -> str:
    column, kind = f"report.{name}", report.field(name).kind
    if issubclass(kind, str):
        return in_byte_order(column)
    return as_bigint(column) if kind is int else column
