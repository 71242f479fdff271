"""Loads, checks and removes datasets. A dataset is one version of one of a run's tables.

The names of tables and columns come from UPLOADS and DERIVED_TABLES, and never from a caller.
"""

from collections.abc import AsyncIterable, AsyncIterator, Iterable
from contextlib import suppress
from uuid import UUID

import asyncpg

from domain.errors import InvalidInput, Unavailable
from domain.formats.tables import Batch
from domain.powerfill.uploads import UPLOADS, Upload
from persistence.copy_text import as_copy_text
from persistence.database import Connection, Database
from persistence.queries import (
    SqlText,
    comma_separated,
    fill,
    load_fragments,
    load_queries,
    ordered_values,
    quoted,
)

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__)
BULK_SECONDS = 1800
_UNKNOWN_VALUES_SHOWN = 10
_ROWS_PER_DELETE = 50_000


async def copy_rows(
    connection: Connection,
    table: Upload,
    batches: AsyncIterable[Batch],
    *,
    dataset_id: int,
    tenant: str,
) -> int:
    """Store the rows and return their number, or raise InvalidInput for a repeated key."""
    columns = ["dataset_id", "tenant_id", "source_row", *(column.name for column in table.columns)]
    row_count = 0
    async for batch in batches:
        text = as_copy_text([str(dataset_id), tenant], batch)
        try:
            # This is a savepoint, so that the earlier batches can still be read after an error.
            async with connection.transaction():
                await connection.copy_to_table(
                    f"pfill_{table.name}", source=_as_stream(text), columns=columns
                )
        except asyncpg.UniqueViolationError:
            raise await _repeated_key_error(connection, dataset_id, table, batch) from None
        row_count += len(batch.lines)
    return row_count


async def _as_stream(text: bytes) -> AsyncIterator[bytes]:
    yield text


async def _repeated_key_error(
    connection: Connection, dataset_id: int, table: Upload, batch: Batch
) -> InvalidInput:
    """Name the batch's first row whose key is in an earlier row, of this batch or a stored one."""
    key_columns = [column.name for column in table.key]
    keys = zip(*batch.columns[: len(key_columns)], strict=True)
    numbered_keys = list(zip(batch.lines, keys, strict=True))
    sql = fill(
        SQL.stored_keys.sql,
        table=_quoted_table(table.name),
        key_columns=quoted(*key_columns),
        first_key_column=quoted(key_columns[0]),
    )
    values = ordered_values(
        SQL.stored_keys,
        dataset_id=dataset_id,
        first_key_values={key[0] for _, key in numbered_keys},
    )
    first_row_with = {tuple(key): number for number, *key in await connection.fetch(sql, *values)}
    for number, key in numbered_keys:
        if key in first_row_with:
            return table.repeated_key_error(key, number, first_row_with[key])
        first_row_with[key] = number
    raise RuntimeError(f"PostgreSQL refused a repeated key in {table.name}, but none was found")


async def check_references(connection: Connection, run_id: UUID, uploaded: list[str]) -> None:
    """Raise InvalidInput if an uploaded table names a loan or a trade that the run lacks."""
    problems = []
    for name, table in UPLOADS.items():
        if name not in uploaded:
            continue
        for column, parent in table.refers_to.items():
            unknown = await _unknown_references(
                connection, run_id, table=name, column=column, parent=parent
            )
            if unknown:
                problems.append(f"{name}, column {column}: not in {parent}: {_listed(unknown)}")
    if problems:
        raise InvalidInput("; ".join(problems))


async def _unknown_references(
    connection: Connection, run_id: UUID, *, table: str, column: str, parent: str
) -> list[asyncpg.Record]:
    sql = fill(
        SQL.unknown_references.sql,
        table=_quoted_table(table),
        column=quoted(column),
        parent=_quoted_table(parent),
        parent_key=quoted(UPLOADS[parent].key[0].name),
        limit=_UNKNOWN_VALUES_SHOWN,
    )
    values = ordered_values(
        SQL.unknown_references, run_id=run_id, table_name=table, parent_name=parent
    )
    return await connection.fetch(sql, *values, timeout=BULK_SECONDS)


def _listed(unknown: list[asyncpg.Record]) -> str:
    shown = ", ".join(f"{row['value']!r} (row {row['first_row']})" for row in unknown)
    not_shown = unknown[0]["total"] - len(unknown)
    return f"{shown} and {not_shown} more" if not_shown else shown


async def analyze(database: Database, table_names: Iterable[str]) -> None:
    """Update the planner's statistics after a load.

    Until then the planner takes a new dataset for one row, and sorts all of it for each page.
    """
    tables = comma_separated(
        fill(FRAGMENTS["columns_to_analyze"], table=_quoted_table(name)) for name in table_names
    )
    # A failure is no reason to fail the load: its rows are committed, and autovacuum will do this.
    with suppress(Unavailable):
        await database.execute(fill(SQL.analyze.sql, tables=tables))


async def remove_unused(database: Database) -> None:
    """Delete the datasets that no run uses, in steps, so that no statement runs for long."""
    for dataset_id, table_name in await SQL.unused(database):
        table = _quoted_table(table_name)
        delete_some_rows = fill(SQL.delete_some_rows.sql, table=table, limit=_ROWS_PER_DELETE)
        async with database.connection() as connection:
            while await connection.execute(delete_some_rows, dataset_id) != "DELETE 0":
                pass
            await connection.execute(fill(SQL.delete_if_empty.sql, table=table), dataset_id)


def _quoted_table(name: str) -> SqlText:
    return quoted(f"pfill_{name}")
