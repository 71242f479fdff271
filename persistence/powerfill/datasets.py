"""Loading, checking, deriving and removing a run's rows.

Table and column names in the SQL here come from UPLOADS and derive.sql, never from a caller.
"""

from collections.abc import AsyncIterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import asyncpg

from domain.errors import InvalidInput, Unavailable
from domain.powerfill.uploads import UPLOADS, Upload
from persistence.database import Connection, Database
from persistence.queries import load_queries

SQL = load_queries(__file__)
DERIVED = load_queries(str(Path(__file__).with_name("derive.sql")))
BULK_SECONDS = 1800
_UNKNOWN_SHOWN = 10
_PURGE_ROWS = 50_000

Rows = list[tuple[Any, ...]]  # each starts with its row number in the file


async def copy_rows(
    connection: Connection, dataset: int, tenant: str, table: Upload, batches: AsyncIterable[Rows]
) -> int:
    columns, count = ["dataset_id", "tenant_id", "source_row", *(c.name for c in table.columns)], 0
    async for batch in batches:
        try:
            async with connection.transaction():
                await connection.copy_records_to_table(
                    f"pfill_{table.name}",
                    records=((dataset, tenant, *row) for row in batch),
                    columns=columns,
                )
        except asyncpg.UniqueViolationError:
            raise await _repeated_row(connection, dataset, table, batch) from None
        count += len(batch)
    return count


async def _repeated_row(
    connection: Connection, dataset: int, table: Upload, batch: Rows
) -> InvalidInput:
    names = [column.name for column in table.key]
    keys = [row[1 : 1 + len(names)] for row in batch]
    arrays = ", ".join(f"${place + 2}::text[]" for place in range(len(names)))
    earlier = await connection.fetch(
        f"SELECT source_row, {', '.join(names)} FROM pfill_{table.name} WHERE dataset_id = $1 "
        f"AND ({', '.join(names)}) IN (SELECT * FROM unnest({arrays}))",
        dataset,
        *zip(*keys, strict=True),
    )
    first_seen = {tuple(key): number for number, *key in earlier}
    number, key = next(
        (row[0], key)
        for row, key in zip(batch, keys, strict=True)
        if first_seen.setdefault(key, row[0]) != row[0]
    )
    return InvalidInput(
        f"Row {number}, column {' and '.join(names)}: {', '.join(map(repr, key))} "
        f"is also in row {first_seen[key]}"
    )


async def check_references(connection: Connection, run_id: UUID, uploaded: list[str]) -> None:
    problems = []
    for table in (UPLOADS[name] for name in UPLOADS if name in uploaded):
        for column, parent in table.refers_to.items():
            # EXCEPT sorts or hashes, where a join could be planned as a loop on stale statistics.
            unknown = await connection.fetch(
                f"""SELECT {column}, min(source_row), count(*) OVER () FROM pfill_{table.name}
                WHERE dataset_id = pfill_dataset_of($1, '{table.name}') AND {column} IN (
                    SELECT {column} FROM pfill_{table.name}
                    WHERE dataset_id = pfill_dataset_of($1, '{table.name}')
                    EXCEPT SELECT {UPLOADS[parent].key[0].name} FROM pfill_{parent}
                    WHERE dataset_id = pfill_dataset_of($1, '{parent}'))
                GROUP BY 1 ORDER BY 2 LIMIT {_UNKNOWN_SHOWN}""",
                run_id,
                timeout=BULK_SECONDS,
            )
            if unknown:
                named = ", ".join(f"{value!r} (row {row})" for value, row, _ in unknown)
                more = unknown[0][2] - len(unknown)
                rest = f" and {more} more" if more else ""
                problems.append(f"{table.name}, column {column}: not in {parent}: {named}{rest}")
    if problems:
        raise InvalidInput("; ".join(problems))


async def derive_reports(connection: Connection, run_id: UUID) -> None:
    for name, insert in DERIVED.items():
        dataset = await connection.fetchval(SQL["create"], run_id, name)
        status = await connection.execute(insert, run_id, dataset, timeout=BULK_SECONDS)
        await connection.execute(SQL["attach"], run_id, name, dataset, int(status.split()[-1]))


async def analyze(database: Database, *names: str) -> None:
    """Until it knows of a new dataset, the planner takes it for one row, and sorts all of it."""
    tables = ", ".join(f"pfill_{name} (dataset_id, tenant_id)" for name in names)
    with suppress(Unavailable):  # the rows are committed, and autovacuum will come to it
        await database.fetch(f"ANALYZE {tables}")


async def remove_unused(database: Database) -> None:
    for dataset, name in await database.fetch(SQL["unused"]):
        # In steps, so that no statement runs long. Another process may be at it too.
        some = f"""DELETE FROM pfill_{name} WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM pfill_{name} WHERE dataset_id = $1
            LIMIT {_PURGE_ROWS} FOR UPDATE SKIP LOCKED))"""
        async with database.connection() as connection:
            while await connection.execute(some, dataset) != "DELETE 0":
                pass
            await connection.execute(
                "DELETE FROM pfill_dataset WHERE dataset_id = $1 "
                f"AND NOT EXISTS (SELECT FROM pfill_{name} WHERE dataset_id = $1)",
                dataset,
            )
