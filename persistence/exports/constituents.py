from collections.abc import Iterable
from typing import Any

from domain.exports.constituents import COLUMNS
from domain.exports.models import InputKey
from persistence.database import Database
from persistence.queries import load_queries

SQL = load_queries(__file__)
BUILT_IN_QUERY = SQL["rows"]
_LOAD_SECONDS = 3600


class PostgresConstituentStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def replace(self, key: InputKey, rows: Iterable[tuple[Any, ...]]) -> None:
        async with self._database.transaction(_LOAD_SECONDS) as connection:
            snapshot = await connection.fetchval(SQL["begin_load"], *key)
            await connection.execute(
                "DELETE FROM index_constituent WHERE snapshot_id = $1",
                snapshot,
                timeout=_LOAD_SECONDS,
            )
            await connection.copy_records_to_table(
                "index_constituent",
                records=((snapshot, *row) for row in rows),
                columns=["snapshot_id", "position", *(column.name for column in COLUMNS)],
                timeout=_LOAD_SECONDS,
            )
            await connection.execute(SQL["end_load"], *key)
