from collections.abc import Iterable, Sequence
from typing import Any

from sqlmodel import delete

from domain.errors import InvalidInput
from domain.exports.constituents import COLUMNS
from domain.exports.models import InputKey, LoadedIndex
from persistence.database import Database, sql_and_values
from persistence.exports.tables import ConstituentRow, SnapshotRow
from persistence.queries import load_fragments, load_queries

SQL = load_queries(__file__, load_fragments(__file__))
BUILT_IN_QUERY: str = SQL.rows.sql
_LOAD_SECONDS = 3600
# PostgreSQL lets a query have 1,664 columns, and the export's query also sorts by one.
_MAX_KEPT_COLUMNS = 1600


class PostgresConstituentStore:
    """Stores the index rows that the built-in export query reads."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def replace(
        self, key: InputKey, rows: Iterable[tuple[Any, ...]], kept_headers: Sequence[str] = ()
    ) -> None:
        if len(kept_headers) > _MAX_KEPT_COLUMNS:
            raise InvalidInput(
                f"At most {_MAX_KEPT_COLUMNS:,} columns can be kept, not {len(kept_headers):,}"
            )
        columns = ["position", *(column.name for column in COLUMNS)]
        if kept_headers:
            first_kept = len(columns)
            rows = ((*row[:first_kept], row[first_kept:]) for row in rows)
            columns.append("kept")
        async with self._database.transaction(idle_seconds=_LOAD_SECONDS) as connection:
            snapshot_id = await SQL.begin_load(
                connection, **key._asdict(), kept_columns=list(kept_headers) or None
            )
            delete_old_rows = delete(ConstituentRow).filter_by(snapshot_id=snapshot_id)
            await connection.execute(*sql_and_values(delete_old_rows), timeout=_LOAD_SECONDS)
            await connection.copy_records_to_table(
                "index_constituent",
                records=((snapshot_id, *row) for row in rows),
                columns=["snapshot_id", *columns],
                timeout=_LOAD_SECONDS,
            )
            await SQL.forget_files(connection, **key._asdict())
            await SQL.end_load(connection, **key._asdict())

    async def loaded(self, index_key: str | None) -> list[LoadedIndex]:
        return [LoadedIndex(**row) for row in await SQL.loaded(self._database, index_key=index_key)]

    async def remove(self, key: InputKey) -> bool:
        delete_snapshot = sql_and_values(delete(SnapshotRow).filter_by(**key._asdict()))
        async with self._database.transaction() as connection:
            if await connection.execute(*delete_snapshot, timeout=_LOAD_SECONDS) == "DELETE 0":
                return False
            await SQL.forget_files(connection, **key._asdict())
        return True
