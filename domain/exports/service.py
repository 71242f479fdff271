"""Submitting, reading, cancelling and re-driving export jobs."""

import hashlib
from collections.abc import AsyncGenerator, Collection, Sequence
from contextlib import aclosing
from functools import partial
from pathlib import Path
from typing import TypeVar

import structlog

from domain.access.caller import Caller, Scope
from domain.concurrency.signals import Signals
from domain.errors import Conflict, InvalidInput, NotFound
from domain.exports.models import (
    WORK_TOPIC,
    DroppedInput,
    FileFormat,
    InputStatus,
    Job,
    JobFilter,
    JobInput,
    JobOptions,
    JobWithFiles,
    Queue,
    job_topic,
)
from domain.exports.ports import JobStore, Storage
from domain.exports.validation import flag, parse_inputs, parse_options
from domain.formats.json import encode_json
from domain.formats.text import check_filters, identifier, is_storable
from domain.paging import Cursors, Page, PageRequest, integer_key, known_count, later_filters

T = TypeVar("T")
log = structlog.get_logger()

# Workers do not signal the whole queue's progress, so its subscribers look this often.
_QUEUE_POLL_SECONDS = 1.0


class ExportService:
    """What GraphQL and REST can do with export jobs. The files are made by the ExportWorker."""

    def __init__(
        self, store: JobStore, storage: Storage, signals: Signals, formats: Collection[FileFormat]
    ) -> None:
        self._store = store
        self._storage = storage
        self._signals = signals
        # The formats whose libraries are installed.
        self._formats = formats

    async def submit(
        self,
        caller: Caller,
        inputs: object,
        idempotency_key: str | None,
        file_format: object = None,
        force: object = None,
    ) -> Job:
        """Queue a job. With an idempotency key that was used before, return the first job."""
        caller.require(Scope.EXPORTS_WRITE)
        if idempotency_key is not None:
            identifier(idempotency_key, "Idempotency-Key", 256)
        keys, options = parse_inputs(inputs), parse_options(file_format, force)
        if options.format not in self._formats:
            raise InvalidInput(
                f"format {options.format} needs the gateway's `{options.format}` extra. Install "
                f"crossdock[{options.format}] for the API and the export workers."
            )
        # Default options are left out, so that keys from before there were any still match.
        request = keys if options == JobOptions() else [keys, options]
        fingerprint = hashlib.sha256(encode_json(request)).hexdigest()
        job = await self._store.create(keys, idempotency_key, fingerprint, options)
        if job is None:
            raise Conflict("This Idempotency-Key was used for a job with other inputs or options")
        log.info(
            "export.submitted", job=job.job_key, inputs=job.total, request_id=caller.request_id
        )
        return job

    async def job(self, caller: Caller, job_key: str) -> Job | None:
        caller.require(Scope.EXPORTS_READ)
        return await self._store.job(job_key) if is_storable(job_key) else None

    async def job_with_files(self, caller: Caller, job_key: str) -> JobWithFiles:
        caller.require(Scope.EXPORTS_READ)
        return _or_not_found(await self._store.job_with_files(_checked_job_key(job_key)))

    async def by_key(self, caller: Caller, job_keys: Sequence[str]) -> list[Job | None]:
        caller.require(Scope.EXPORTS_READ)
        jobs = await self._store.jobs_by_key(list(filter(is_storable, job_keys)))
        found = {job.job_key: job for job in jobs}
        return [found.get(job_key) for job_key in job_keys]

    async def jobs(self, caller: Caller, where: JobFilter, page: PageRequest) -> Page[Job]:
        caller.require(Scope.EXPORTS_READ)
        check_filters(indexKey=where.index_key)
        cursors = Cursors({"job_number": integer_key}, "jobs", where.status, *later_filters(where))
        found = await self._store.jobs(where, cursors.window(page))
        return Page(found, cursors, partial(self._store.count_jobs, where))

    async def inputs(
        self, caller: Caller, jobs: Sequence[Job], status: InputStatus | None, page: PageRequest
    ) -> list[Page[JobInput]]:
        """The same page of each job's inputs."""
        caller.require(Scope.EXPORTS_READ)
        cursors = [Cursors({"position": integer_key}, job.job_key, status) for job in jobs]
        # This checks the request's cursor against each job. The windows are all the same.
        (window,) = {each.window(page) for each in cursors}
        slices = await self._store.inputs([job.job_id for job in jobs], status, window)
        return [
            Page(found, its_cursors, known_count(job.count(status)))
            for job, found, its_cursors in zip(jobs, slices, cursors, strict=True)
        ]

    async def dropped(
        self, caller: Caller, jobs: Sequence[Job], page: PageRequest
    ) -> list[Page[DroppedInput]]:
        """The same page of each job's dropped inputs."""
        caller.require(Scope.EXPORTS_READ)
        cursors = [Cursors({"position": integer_key}, job.job_key, "dropped") for job in jobs]
        (window,) = {each.window(page) for each in cursors}
        slices = await self._store.dropped([job.job_id for job in jobs], window)
        return [
            Page(found, its_cursors, known_count(job.dropped_count))
            for job, found, its_cursors in zip(jobs, slices, cursors, strict=True)
        ]

    async def link(self, caller: Caller, path: str) -> str | None:
        """A download URL in storage, or None if the gateway has to serve the file itself."""
        caller.require(Scope.EXPORTS_READ)
        return await self._storage.link(path)

    async def file(self, caller: Caller, job_key: str, position: int) -> Path | str:
        """A finished input's file: a Path if it is on this machine's disk, or else a URL."""
        caller.require(Scope.EXPORTS_READ)
        address = await self._store.file_path(_checked_job_key(job_key), position)
        if address:
            file = self._storage.local_path(address) or await self._storage.link(address)
            if file:
                return file
        raise NotFound("No such file")

    async def cancel(self, caller: Caller, job_key: str) -> JobWithFiles:
        caller.require(Scope.EXPORTS_WRITE)
        changed = await self._store.cancel(_checked_job_key(job_key))
        return await self._job_after_change(
            caller, job_key, changed, verb="cancelled", needed_status="SUBMITTED, RUNNING or FAILED"
        )

    async def redrive(
        self, caller: Caller, job_key: str, drop_failed: object = None
    ) -> JobWithFiles:
        caller.require(Scope.EXPORTS_WRITE)
        changed = await self._store.redrive(
            _checked_job_key(job_key), flag(drop_failed, "dropFailed")
        )
        return await self._job_after_change(
            caller, job_key, changed, verb="redriven", needed_status="FAILED"
        )

    async def queue(self, caller: Caller) -> Queue:
        caller.require(Scope.EXPORTS_READ)
        return await self._store.queue()

    def watch_queue(self, caller: Caller) -> AsyncGenerator[Queue, None]:
        caller.require(Scope.EXPORTS_READ)
        return self._signals.changes(WORK_TOPIC, self._store.queue, _QUEUE_POLL_SECONDS)

    def watch(self, caller: Caller, job_key: str) -> AsyncGenerator[Job, None]:
        """Yield the job now and after each change, until it has ended."""
        caller.require(Scope.EXPORTS_READ)
        return self._until_final(_checked_job_key(job_key))

    async def _until_final(self, job_key: str) -> AsyncGenerator[Job, None]:
        changes = self._signals.changes(job_topic(job_key), partial(self._existing, job_key))
        async with aclosing(changes):
            async for job in changes:
                yield job
                if job.status.is_final:
                    return

    async def _existing(self, job_key: str) -> Job:
        return _or_not_found(await self._store.job(job_key))

    async def _job_after_change(
        self, caller: Caller, job_key: str, changed: bool, *, verb: str, needed_status: str
    ) -> JobWithFiles:
        """Return the job as it now is, or raise Conflict if its status did not allow the change."""
        current = _or_not_found(await self._store.job_with_files(job_key))
        if not changed:
            raise Conflict(
                f"The job is {current.job.status}; only a {needed_status} job can be {verb}"
            )
        log.info(f"export.{verb}", job=job_key, by=caller.grant.name, request_id=caller.request_id)
        return current


def _or_not_found(job: T | None) -> T:
    if job is None:
        raise NotFound("No such job")
    return job


def _checked_job_key(job_key: str) -> str:
    """A job that was inserted by SQL can have any key that PostgreSQL can store."""
    if not is_storable(job_key):
        raise NotFound("No such job")
    return job_key
