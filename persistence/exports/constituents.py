from collections.abc import Iterable
from typing import Any

from sqlmodel import delete

from domain.exports.constituents import COLUMNS
from domain.exports.models import InputKey
from persistence.database import Database, sql_and_values
from persistence.exports.tables import ConstituentRow
from persistence.queries import load_queries

SQL = load_queries(__file__)
BUILT_IN_QUERY: str = SQL.rows.sql
_LOAD_SECONDS = 3600


class PostgresConstituentStore:
    """Stores the index rows that the built-in export query reads."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def replace(self, key: InputKey, rows: Iterable[tuple[Any, ...]]) -> None:
        async with self._database.transaction(idle_seconds=_LOAD_SECONDS) as connection:
            snapshot_id = await SQL.begin_load(connection, **key._asdict())
            delete_old_rows = delete(ConstituentRow).filter_by(snapshot_id=snapshot_id)
            await connection.execute(*sql_and_values(delete_old_rows), timeout=_LOAD_SECONDS)
            await connection.copy_records_to_table(
                "index_constituent",
                records=((snapshot_id, *row) for row in rows),
                columns=["snapshot_id", "position", *(column.name for column in COLUMNS)],
                timeout=_LOAD_SECONDS,
            )
            await SQL.end_load(connection, **key._asdict())
