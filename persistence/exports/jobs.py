from collections.abc import Sequence
from dataclasses import fields, replace
from uuid import UUID

import asyncpg
from sqlmodel import select

from domain.exports.models import (
    DroppedInput,
    FileFormat,
    InputKey,
    InputStatus,
    Job,
    JobFilter,
    JobInput,
    JobOptions,
    JobStatus,
    JobWithFiles,
    Queue,
)
from domain.paging import Slice, Window
from persistence.database import Database
from persistence.exports.tables import InputRow, JobRow
from persistence.keyset import Keyset, Where
from persistence.queries import load_fragments, load_queries, quoted

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__, FRAGMENTS)
_INPUT_FIELDS = [field.name for field in fields(JobInput)]
_DROPPED_FIELDS = [field.name for field in fields(DroppedInput)]


def _job(row: asyncpg.Record) -> Job:
    return Job(**{**row, "status": JobStatus(row["status"]), "format": FileFormat(row["format"])})


def _input(row: asyncpg.Record) -> JobInput:
    # A page for several jobs has one more column at the end, which names the job.
    values = dict(zip(_INPUT_FIELDS, row, strict=False))
    values["status"] = InputStatus(values["status"])
    return JobInput(**values)


JOBS = Keyset(
    columns=FRAGMENTS["job_columns"],
    source=FRAGMENTS["jobs_with_counts"],
    key=("job_number",),
    to_item=_job,
    descending=True,
)
INPUTS = Keyset(
    columns=", ".join(name if name == "job_key" else f"i.{name}" for name in _INPUT_FIELDS),
    source=FRAGMENTS["inputs_with_job"],
    key=("position",),
    to_item=_input,
)
DROPPED = Keyset(
    columns=quoted(*_DROPPED_FIELDS),
    source=quoted("export_dropped_input"),
    key=("position",),
    to_item=lambda row: DroppedInput(*(row[name] for name in _DROPPED_FIELDS)),
)


class PostgresJobStore:
    """Creates, reads, cancels and re-drives export jobs for the API."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def create(
        self,
        inputs: Sequence[InputKey],
        idempotency_key: str | None,
        fingerprint: str,
        options: JobOptions,
    ) -> Job | None:
        index_keys, effective_dates, asof_indicators = zip(*inputs, strict=True)
        created = await SQL.create(
            self._database,
            idempotency_key=idempotency_key,
            fingerprint=fingerprint,
            **options._asdict(),
            index_keys=index_keys,
            effective_dates=effective_dates,
            asof_indicators=asof_indicators,
        )
        if created:
            return _job(created)
        same_request = (
            Where().equal("idempotency_key", idempotency_key).equal("fingerprint", fingerprint)
        )
        async with self._database.connection() as connection:
            return await JOBS.first(connection, same_request)

    async def job(self, job_key: str) -> Job | None:
        async with self._database.connection() as connection:
            return await JOBS.first(connection, Where().equal("job_key", job_key))

    async def job_with_files(self, job_key: str) -> JobWithFiles | None:
        async with self._database.snapshot() as connection:
            job = await JOBS.first(connection, Where().equal("job_key", job_key))
            if job is None:
                return None
            has_file = Where().equal("i.job_id", job.job_id).equal("i.status", "SUCCEEDED")
            rows = await connection.fetch(INPUTS.select(has_file), *has_file.values)
            dropped = []
            if job.dropped_count:
                of_job = Where().equal("job_id", job.job_id)
                dropped = await connection.fetch(DROPPED.select(of_job), *of_job.values)
            return JobWithFiles(job, INPUTS.items(rows), DROPPED.items(dropped))

    async def jobs_by_key(self, job_keys: Sequence[str]) -> list[Job]:
        where = Where().one_of("job_key", job_keys)
        return JOBS.items(await self._database.fetch(JOBS.select(where), *where.values))

    async def jobs(self, where: JobFilter, window: Window) -> Slice[Job]:
        return await JOBS.page(self._database, _matching(where), window)

    async def count_jobs(self, where: JobFilter) -> int:
        without_counts = replace(JOBS, source=FRAGMENTS["jobs"])
        return await without_counts.count(self._database, _matching(where))

    async def inputs(
        self, job_ids: Sequence[UUID], status: InputStatus | None, window: Window
    ) -> list[Slice[JobInput]]:
        where = Where().if_given("i.status", "=", status)
        return await INPUTS.page_for_each_parent(
            self._database, where, window, parent_column="i.job_id", parent_ids=job_ids
        )

    async def dropped(self, job_ids: Sequence[UUID], window: Window) -> list[Slice[DroppedInput]]:
        return await DROPPED.page_for_each_parent(
            self._database, Where(), window, parent_column="job_id", parent_ids=job_ids
        )

    async def file_path(self, job_key: str, position: int) -> str | None:
        rows = await self._database.run(
            select(InputRow.s3_path)
            .filter_by(position=position)
            .join(JobRow)
            .filter_by(job_key=job_key)
        )
        return rows[0]["s3_path"] if rows else None

    async def cancel(self, job_key: str) -> bool:
        return bool(await SQL.cancel(self._database, job_key=job_key))

    async def redrive(self, job_key: str, drop_failed: bool) -> bool:
        async with self._database.transaction() as connection:
            if job_id := await SQL.lock_failed(connection, job_key=job_key):
                await SQL.redrive(connection, job_id=job_id, drop_failed=drop_failed)
        return job_id is not None

    async def queue(self) -> Queue:
        return Queue(**await SQL.queue(self._database))


def _matching(where: JobFilter) -> Where:
    matching = (
        Where()
        .if_given("status", "=", where.status)
        .if_given("requested_at", ">=", where.since)
        .if_given("requested_at", "<", where.until)
    )
    if where.statuses is not None:
        matching = matching.one_of("status", where.statuses)
    if where.index_key is not None:
        matching = matching.bound_to(FRAGMENTS["has_index_key"], where.index_key)
    return matching
