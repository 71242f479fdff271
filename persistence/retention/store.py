from collections.abc import AsyncGenerator
from datetime import UTC, datetime, timedelta

from domain.retention.purger import Records
from persistence.database import Database
from persistence.powerfill import datasets
from persistence.queries import load_queries, ordered_values

SQL = load_queries(__file__)
BATCH_ROWS = 1000
_COUNT_SECONDS = 3600
_STATEMENTS = {
    Records.JOBS: (SQL.count_jobs, SQL.delete_jobs),
    Records.DECISIONS: (SQL.count_decisions, SQL.delete_decisions),
    Records.RUNS: (SQL.count_runs, SQL.delete_runs),
}


class PostgresRetentionStore:
    """Deletes old records, oldest first, in one short transaction for each batch."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def count(self, records: Records, age: timedelta) -> int:
        count, _ = _STATEMENTS[records]
        values = ordered_values(count, cutoff=await SQL.cutoff(self._database, age=age))
        async with self._database.connection() as connection:
            return int(await connection.fetchval(count.sql, *values, timeout=_COUNT_SECONDS))

    async def delete(self, records: Records, age: timedelta) -> AsyncGenerator[int | None, None]:
        _, delete_batch = _STATEMENTS[records]
        cutoff = await SQL.cutoff(self._database, age=age)
        # Each batch starts where the last one ended. Starting from the oldest again would walk
        # over all the deleted rows, which stay in the index until the next vacuum.
        since = datetime.min.replace(tzinfo=UTC)
        while True:
            deleted = None
            async with self._database.transaction() as connection:
                if await SQL.take_turn(connection, records=records):
                    deleted, since = await delete_batch(
                        connection, since=since, cutoff=cutoff, rows=BATCH_ROWS
                    )
            if deleted == 0:
                return
            if deleted and records is Records.RUNS:
                await datasets.remove_unused(self._database)
            yield deleted
