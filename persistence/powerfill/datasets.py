"""Checks and removes datasets. A dataset is one version of one of a run's tables.

The names of tables and columns come from UPLOADS and DERIVED_TABLES, and never from a caller.
"""

from collections.abc import Iterable
from contextlib import suppress
from uuid import UUID

import asyncpg

from domain.errors import InvalidInput, Unavailable
from domain.powerfill.uploads import UPLOADS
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
        table=quoted_table(table),
        column=quoted(column),
        parent=quoted_table(parent),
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
        fill(FRAGMENTS["columns_to_analyze"], table=quoted_table(name)) for name in table_names
    )
    # A failure is no reason to fail the load: its rows are committed, and autovacuum will do this.
    with suppress(Unavailable):
        await database.execute(fill(SQL.analyze.sql, tables=tables))


async def remove_unused(database: Database) -> None:
    """Delete the datasets that no run uses, in steps, so that no statement runs for long."""
    for dataset_id, table_name in await SQL.unused(database):
        table = quoted_table(table_name)
        delete_some_rows = fill(SQL.delete_some_rows.sql, table=table, limit=_ROWS_PER_DELETE)
        async with database.connection() as connection:
            while await connection.execute(delete_some_rows, dataset_id) != "DELETE 0":
                pass
            await connection.execute(fill(SQL.delete_if_empty.sql, table=table), dataset_id)


def quoted_table(name: str) -> SqlText:
    return quoted(f"pfill_{name}")
