from collections.abc import Sequence
from dataclasses import fields
from typing import Any
from uuid import UUID

from sqlmodel import func, select

from domain.exports.models import (
    InputKey,
    InputStatus,
    Job,
    JobInput,
    JobStatus,
    JobWithFiles,
    Queue,
)
from domain.paging import Slice, Window
from persistence.database import Database
from persistence.exports.tables import InputRow, JobRow
from persistence.keyset import Keyset, Where
from persistence.queries import load_queries

SQL = load_queries(__file__)
_INPUT_FIELDS = [field.name for field in fields(JobInput)]


def _input(values: dict[str, Any]) -> JobInput:
    return JobInput(**{**values, "status": InputStatus(values["status"])})


JOBS = Keyset(
    columns=SQL["job_columns"],
    source=SQL["counted_jobs"],
    key=("job_number",),
    build=lambda row: Job(**{**row, "status": JobStatus(row["status"])}),
    descending=True,
)
INPUTS = Keyset(
    columns=f"job_key, {', '.join(f'i.{name}' for name in _INPUT_FIELDS[1:])}",
    source="export_job_input AS i JOIN export_job USING (job_id)",
    key=("position",),
    build=lambda row: _input(dict(zip(_INPUT_FIELDS, row, strict=False))),
)


class PostgresJobStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def create(
        self, inputs: Sequence[InputKey], idempotency_key: str | None, fingerprint: str
    ) -> Job | None:
        columns = zip(*inputs, strict=True)
        if row := await self._database.row(SQL["create"], idempotency_key, fingerprint, *columns):
            return JOBS.items([row])[0]
        same = Where().also(
            "idempotency_key = {} AND fingerprint = {}", idempotency_key, fingerprint
        )
        async with self._database.connection() as connection:
            return await JOBS.one(connection, same)

    async def job(self, job_key: str) -> Job | None:
        async with self._database.connection() as connection:
            return await JOBS.one(connection, _keyed(job_key))

    async def job_with_files(self, job_key: str) -> JobWithFiles | None:
        async with self._database.snapshot() as connection:
            if job := await JOBS.one(connection, _keyed(job_key)):
                finished = Where().also("i.job_id = {} AND i.status = 'SUCCEEDED'", job.job_id)
                rows = await connection.fetch(INPUTS.select(finished), *finished.values)
                return JobWithFiles(job, INPUTS.items(rows))
        return None

    async def jobs(self, status: JobStatus | None, window: Window) -> Slice[Job]:
        return await JOBS.page(self._database, Where().given("status = {}", status), window)

    async def count_jobs(self, status: JobStatus | None) -> int:
        jobs = select(func.count()).select_from(JobRow)
        (row,) = await self._database.run(jobs.filter_by(status=status) if status else jobs)
        return int(row[0])

    async def inputs(
        self, job_ids: Sequence[UUID], status: InputStatus | None, window: Window
    ) -> list[Slice[JobInput]]:
        where = Where().given("i.status = {}", status)
        return await INPUTS.pages(self._database, "i.job_id", job_ids, where, window)

    async def file_path(self, job_key: str, position: int) -> str | None:
        path = select(InputRow.s3_path).filter_by(position=position).join(JobRow)
        rows = await self._database.run(path.filter_by(job_key=job_key))
        return next((row[0] for row in rows), None)

    async def cancel(self, job_key: str) -> bool:
        return bool(await self._database.fetch(SQL["cancel"], job_key))

    async def redrive(self, job_key: str) -> bool:
        return bool(await self._database.fetch(SQL["redrive"], job_key))

    async def queue(self) -> Queue:
        (row,) = await self._database.fetch(SQL["queue"])
        return Queue(**row)


def _keyed(job_key: str) -> Where:
    return Where().also("job_key = {}", job_key)
