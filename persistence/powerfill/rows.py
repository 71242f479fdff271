from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from operator import itemgetter
from typing import cast
from uuid import UUID

import asyncpg

from domain.paging import Key, Slice, Window
from domain.powerfill.ports import SourceMissing
from domain.powerfill.report_types import Report, Row
from domain.powerfill.reports import REPORTS
from persistence.connect import QueryFailed
from persistence.database import Database
from persistence.keyset import Keyset, Where, as_text
from persistence.queries import fill, load_fragments, load_queries

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__)
_SCAN_ROWS = 2000
# These SQLSTATEs say that a table, a column, a function or a schema does not exist.
_UNDEFINED = ("42P01", "42703", "42883", "3F000")


def keyset_of(report: Report) -> Keyset[Row]:
    columns = [
        as_text(field.name) if field.kind is Decimal else field.name for field in report.fields
    ]
    return Keyset(
        columns=", ".join(columns),
        source=fill(FRAGMENTS["report_source"], query=getattr(SQL, report.name).sql),
        key=[f"report.{field.name}" for field in report.key],
        to_item=None,
        record_class=_record_class(report),
    )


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
        self._keysets = {report.slug: keyset_of(report) for report in REPORTS}

    async def page(self, report: Report, run_id: UUID, window: Window) -> Slice[Row]:
        with _translating_missing_source(report):
            return await self._keysets[report.slug].page(self._database, _for_run(run_id), window)

    async def count(self, report: Report, run_id: UUID) -> int:
        with _translating_missing_source(report):
            return await self._keysets[report.slug].count(self._database, _for_run(run_id))

    async def scan(
        self, report: Report, run_id: UUID, after: Key | None, take: Callable[[Sequence[Row]], None]
    ) -> None:
        keyset = self._keysets[report.slug]
        where = keyset.relative_to(_for_run(run_id), ">", after) if after else _for_run(run_id)
        with _translating_missing_source(report):
            async with self._database.snapshot() as connection:
                # The statement is unnamed, because names would collide behind a connection pooler.
                statement = await connection.prepare(
                    keyset.select(where), name="", record_class=keyset.record_class
                )
                cursor = await statement.cursor(*where.values)
                while rows := await cursor.fetch(_SCAN_ROWS):
                    take(cast(list[Row], rows))

    async def is_intact(self, run_id: UUID) -> bool:
        return bool(await SQL.is_intact(self._database, run_id=run_id))


def _for_run(run_id: UUID) -> Where:
    """Bind the one parameter of a report's query. The query itself has the condition."""
    return Where(values=(run_id,))


@contextmanager
def _translating_missing_source(report: Report) -> Iterator[None]:
    """A live report reads a view over the operator's own tables, which may not exist."""
    try:
        yield
    except QueryFailed as error:
        if report.is_live and error.sqlstate in _UNDEFINED:
            raise SourceMissing(str(error)) from None
        raise
