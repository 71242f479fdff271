from collections.abc import AsyncIterable
from datetime import timedelta
from uuid import UUID

import asyncpg

from domain.formats.json import decode_json
from domain.paging import Slice, Window
from domain.powerfill.models import Run, RunStatus
from domain.powerfill.uploads import UPLOADS, Upload
from persistence.database import Database
from persistence.keyset import Keyset, Where
from persistence.powerfill import datasets
from persistence.queries import load_queries

SQL = load_queries(__file__)
_SURVIVING = [name for name, table in UPLOADS.items() if table.survives]


def _run(row: asyncpg.Record) -> Run:
    counts = decode_json(row["row_counts"].encode())
    return Run(**{**row, "status": RunStatus(row["status"]), "row_counts": counts})


RUNS = Keyset(SQL["columns"], "pfill_run AS r", ("run_number",), _run, descending=True)


class PostgresRunStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def create(self, tenant: str) -> Run | None:
        row = await self._database.row(SQL["create"], tenant)
        return _run(row) if row else None

    async def run(self, tenant: str, run_id: UUID) -> Run | None:
        async with self._database.connection() as connection:
            return await RUNS.one(connection, _of(tenant).also("run_id = {}", run_id))

    async def latest(self, tenant: str) -> Run | None:
        async with self._database.connection() as connection:
            return await RUNS.one(connection, _of(tenant).also("ended_at IS NOT NULL"))

    async def runs(self, tenant: str, window: Window) -> Slice[Run]:
        return await RUNS.page(self._database, _of(tenant), window)

    async def count(self, tenant: str) -> int:
        return await RUNS.count(self._database, _of(tenant))

    async def ended_after(self, tenant: str, run_number: int) -> list[Run]:
        where = _of(tenant).also("ended_at IS NOT NULL AND run_number > {}", run_number)
        rows = await self._database.fetch(RUNS.select(where, backward=True), *where.values)
        return list(map(_run, rows))

    async def touch(self, run_id: UUID, status: RunStatus | None = None) -> bool:
        return bool(await self._database.value(SQL["touch"], run_id, status))

    async def load(
        self, tenant: str, run_id: UUID, table: Upload, batches: AsyncIterable[datasets.Rows]
    ) -> bool:
        # It idles while the file is parsed.
        async with self._database.transaction(datasets.BULK_SECONDS) as connection:
            dataset = await connection.fetchval(datasets.SQL["create"], run_id, table.name)
            if dataset is None:
                return False
            count = await datasets.copy_rows(connection, dataset, tenant, table, batches)
            # Locked only now, so that tables load side by side. If the run has ended meanwhile,
            # the dataset stays unattached and is purged.
            if not await connection.fetchval(SQL["touch"], run_id, None):
                return False
            await connection.execute(datasets.SQL["attach"], run_id, table.name, dataset, count)
            await connection.execute(SQL["count_rows"], run_id, list(UPLOADS))
        await datasets.analyze(self._database, table.name)
        return True

    async def end(
        self, run_id: UUID, status: RunStatus, step: str | None, message: str | None, keep: int
    ) -> bool:
        async with self._database.transaction() as connection:
            if not await connection.fetchval(SQL["touch"], run_id, None):
                return False
            uploaded = [row[0] for row in await connection.fetch(SQL["uploaded"], run_id)]
            await connection.execute(SQL["inherit"], run_id, _SURVIVING)
            if status is RunStatus.Complete:
                await datasets.check_references(connection, run_id, uploaded)
                await datasets.derive_reports(connection, run_id)
            else:
                await connection.execute(SQL["keep_only"], run_id, _SURVIVING)
            await connection.execute(SQL["count_rows"], run_id, list(UPLOADS))
            tenant = await connection.fetchval(SQL["end"], run_id, status, step, message)
            await connection.execute(SQL["retire_others"], run_id, tenant, keep)
        await datasets.analyze(self._database, *datasets.DERIVED)
        return True

    async def discard(self, run_id: UUID) -> bool:
        return bool(await self._database.value(SQL["discard"], run_id))

    async def discard_abandoned(self, idle: timedelta) -> list[tuple[str, UUID]]:
        return [
            (row[0], row[1]) for row in await self._database.fetch(SQL["discard_abandoned"], idle)
        ]

    async def purge(self, grace: timedelta) -> None:
        await self._database.fetch(SQL["release_retired"], grace)
        await datasets.remove_unused(self._database)


def _of(tenant: str) -> Where:
    return Where().also("tenant_id = {}", tenant)
