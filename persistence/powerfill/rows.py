from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from operator import itemgetter
from typing import cast
from uuid import UUID

import asyncpg

from domain.paging import Key, Slice, Window
from domain.powerfill.ports import SourceMissing
from domain.powerfill.report import Report, Row
from domain.powerfill.reports import REPORTS
from persistence.connect import QueryFailed
from persistence.database import Database
from persistence.keyset import Keyset, Where
from persistence.queries import load_queries

SQL = load_queries(__file__)
_SCAN_ROWS = 2000
_UNDEFINED = ("42P01", "42703", "42883", "3F000")  # table, column, function, schema


def keyset_of(report: Report) -> Keyset[Row]:
    columns = (f"{f.name}::text" if f.kind is Decimal else f.name for f in report.fields)
    # The driver's own records serve as rows: copying each took a tenth of a page's time.
    attributes = {name: property(itemgetter(place)) for place, name in enumerate(report.names)}
    row = type("Row", (asyncpg.Record,), {"__slots__": (), "_fields": report.names, **attributes})
    return Keyset(
        columns=", ".join(columns),
        source=f"(\n{SQL[report.name]}) AS report",
        key=[f"report.{field.name}" for field in report.key],
        build=None,
        record_class=row,
    )


class PostgresReportRows:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._keysets = {report.slug: keyset_of(report) for report in REPORTS}

    async def page(self, report: Report, run_id: UUID, window: Window) -> Slice[Row]:
        with _source_of(report):
            return await self._keysets[report.slug].page(self._database, _of(run_id), window)

    async def count(self, report: Report, run_id: UUID) -> int:
        with _source_of(report):
            return await self._keysets[report.slug].count(self._database, _of(run_id))

    async def scan(
        self, report: Report, run_id: UUID, after: Key | None, take: Callable[[Sequence[Row]], None]
    ) -> None:
        keyset = self._keysets[report.slug]
        where = keyset.beside(_of(run_id), ">", after) if after else _of(run_id)
        with _source_of(report):
            async with self._database.snapshot() as connection:
                # Unnamed: the driver's own names would collide behind a connection pooler.
                statement = await connection.prepare(
                    keyset.select(where), name="", record_class=keyset.record_class
                )
                cursor = await statement.cursor(*where.values)
                while rows := await cursor.fetch(_SCAN_ROWS):
                    take(cast(list[Row], rows))

    async def is_intact(self, run_id: UUID) -> bool:
        sql = "SELECT NOT purged FROM pfill_run WHERE run_id = $1"
        return bool(await self._database.value(sql, run_id))


def _of(run_id: UUID) -> Where:
    return Where(values=(run_id,))


@contextmanager
def _source_of(report: Report) -> Iterator[None]:
    try:
        yield
    except QueryFailed as error:
        if report.is_live and error.sqlstate in _UNDEFINED:
            raise SourceMissing(str(error)) from None
        raise
