from collections.abc import Generator
from datetime import timedelta
from uuid import UUID

import asyncpg
from sqlmodel import col, delete, select

from domain.formats.json import decode_json
from domain.formats.tables import Batch
from domain.paging import Slice, Window
from domain.powerfill.models import Run, RunStatus
from domain.powerfill.uploads import UPLOADS, Upload
from persistence.database import Database, sql_and_values
from persistence.keyset import Keyset, Where
from persistence.powerfill import datasets
from persistence.powerfill.copy_rows import copy_rows
from persistence.powerfill.derive import DERIVED_TABLES, derive_reports
from persistence.powerfill.tables import RunDatasetRow, RunRow
from persistence.queries import load_fragments, load_queries

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__, FRAGMENTS)
# A run that does not upload one of these tables keeps the previous run's.
_INHERITED_TABLES = [name for name, table in UPLOADS.items() if table.outlasts_its_run]


def _run(row: asyncpg.Record) -> Run:
    counts = decode_json(row["row_counts"].encode())
    return Run(**{**row, "status": RunStatus(row["status"]), "row_counts": counts})


RUNS = Keyset(
    columns=FRAGMENTS["run_columns"],
    source=FRAGMENTS["runs"],
    key=("run_number",),
    to_item=_run,
    descending=True,
)


class PostgresRunStore:
    """Keeps PowerFill runs, from their first upload until their rows are purged."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def create(self, tenant: str) -> Run | None:
        row = await SQL.create(self._database, tenant_id=tenant)
        return _run(row) if row else None

    async def run(self, tenant: str, run_id: UUID) -> Run | None:
        async with self._database.connection() as connection:
            return await RUNS.first(connection, _of_tenant(tenant).equal("run_id", run_id))

    async def latest(self, tenant: str) -> Run | None:
        async with self._database.connection() as connection:
            return await RUNS.first(connection, _of_tenant(tenant).not_null("ended_at"))

    async def runs(self, tenant: str, window: Window) -> Slice[Run]:
        return await RUNS.page(self._database, _of_tenant(tenant), window)

    async def count(self, tenant: str) -> int:
        return await RUNS.count(self._database, _of_tenant(tenant))

    async def ended_after(self, tenant: str, run_number: int) -> list[Run]:
        where = _of_tenant(tenant).not_null("ended_at").compare("run_number", ">", run_number)
        rows = await self._database.fetch(RUNS.select(where, backward=True), *where.values)
        return list(map(_run, rows))

    async def record_activity(self, run_id: UUID, status: RunStatus | None = None) -> bool:
        return bool(await SQL.mark_active(self._database, run_id=run_id, status=status))

    async def load(
        self, tenant: str, run_id: UUID, table: Upload, batches: Generator[Batch, None, None]
    ) -> bool:
        # The transaction is idle while each batch of the file is parsed.
        async with self._database.transaction(idle_seconds=datasets.BULK_SECONDS) as connection:
            dataset_id = await datasets.SQL.create(connection, run_id=run_id, table_name=table.name)
            if dataset_id is None:
                return False
            row_count = await copy_rows(
                connection, table, batches, dataset_id=dataset_id, tenant=tenant
            )
            # The run is locked only now, so that several tables can load at once. If the run has
            # ended meanwhile, the dataset stays unattached and is purged.
            if not await SQL.mark_active(connection, run_id=run_id, status=None):
                return False
            await datasets.SQL.attach(
                connection,
                run_id=run_id,
                table_name=table.name,
                dataset_id=dataset_id,
                row_count=row_count,
            )
            await SQL.update_row_counts(connection, run_id=run_id, table_names=list(UPLOADS))
        await datasets.analyze(self._database, [table.name])
        return True

    async def end(
        self, run_id: UUID, status: RunStatus, step: str | None, message: str | None, keep: int
    ) -> bool:
        async with self._database.transaction() as connection:
            if not await SQL.mark_active(connection, run_id=run_id, status=None):
                return False
            attached = select(RunDatasetRow.table_name).filter_by(run_id=run_id)
            uploaded = [name for (name,) in await connection.fetch(*sql_and_values(attached))]
            await SQL.inherit_tables(connection, run_id=run_id, table_names=_INHERITED_TABLES)
            if status is RunStatus.Complete:
                await datasets.check_references(connection, run_id, uploaded)
                await derive_reports(connection, run_id)
            else:
                detach_other_tables = (
                    delete(RunDatasetRow)
                    .filter_by(run_id=run_id)
                    .where(col(RunDatasetRow.table_name).not_in(_INHERITED_TABLES))
                )
                await connection.execute(*sql_and_values(detach_other_tables))
            await SQL.update_row_counts(connection, run_id=run_id, table_names=list(UPLOADS))
            tenant = await SQL.end(
                connection, run_id=run_id, status=status, failure_step=step, failure_message=message
            )
            await SQL.retire_older_runs(connection, run_id=run_id, tenant_id=tenant, keep_runs=keep)
        await datasets.analyze(self._database, DERIVED_TABLES)
        return True

    async def discard(self, run_id: UUID) -> bool:
        delete_if_active = delete(RunRow).filter_by(run_id=run_id, ended_at=None)
        return bool(await self._database.run(delete_if_active.returning(col(RunRow.run_id))))

    async def discard_abandoned(self, idle: timedelta) -> list[tuple[str, UUID]]:
        rows = await SQL.discard_abandoned(self._database, idle=idle)
        return [(row["tenant_id"], row["run_id"]) for row in rows]

    async def purge(self, grace: timedelta) -> None:
        await SQL.detach_retired_runs(self._database, grace=grace)
        await datasets.remove_unused(self._database)


def _of_tenant(tenant: str) -> Where:
    return Where().equal("tenant_id", tenant)
