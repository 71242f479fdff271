"""Submitting, watching and steering jobs."""

import hashlib
import re
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from functools import partial
from pathlib import Path
from typing import TypeVar

import structlog

from domain.access.caller import Caller, Scope
from domain.concurrency.signals import Signals
from domain.errors import Conflict, NotFound
from domain.exports.models import (
    InputStatus,
    Job,
    JobInput,
    JobStatus,
    JobWithFiles,
    Queue,
    job_topic,
)
from domain.exports.ports import JobStore, Storage
from domain.exports.request import parse_inputs
from domain.formats.json import encode_json
from domain.formats.text import identifier
from domain.paging import Cursors, Page, PageRequest, integer_key, known_count

T = TypeVar("T")
log = structlog.get_logger()

_JOB_KEY = re.compile(r"J[0-9]{8}_[0-9]{6,19}")


class ExportService:
    def __init__(self, store: JobStore, storage: Storage, signals: Signals) -> None:
        self._store = store
        self._storage = storage
        self._signals = signals

    async def submit(self, caller: Caller, inputs: object, idempotency_key: str | None) -> Job:
        caller.require(Scope.EXPORTS_WRITE)
        if idempotency_key is not None:
            identifier(idempotency_key, "Idempotency-Key", 256)
        keys = parse_inputs(inputs)
        fingerprint = hashlib.sha256(encode_json(keys)).hexdigest()
        job = await self._store.create(keys, idempotency_key, fingerprint)
        if job is None:
            raise Conflict("This Idempotency-Key was used for a job with other inputs")
        log.info(
            "export.submitted", job=job.job_key, inputs=job.total, request_id=caller.request_id
        )
        return job

    async def job(self, caller: Caller, job_key: str) -> Job | None:
        caller.require(Scope.EXPORTS_READ)
        return await self._store.job(job_key) if _JOB_KEY.fullmatch(job_key) else None

    async def job_with_files(self, caller: Caller, job_key: str) -> JobWithFiles:
        caller.require(Scope.EXPORTS_READ)
        return _found(await self._store.job_with_files(_well_formed(job_key)))

    async def jobs(self, caller: Caller, status: JobStatus | None, page: PageRequest) -> Page[Job]:
        caller.require(Scope.EXPORTS_READ)
        cursors = Cursors({"job_number": integer_key}, "jobs", status)
        found = await self._store.jobs(status, cursors.window(page))
        return Page(found, cursors, partial(self._store.count_jobs, status))

    async def inputs(
        self, caller: Caller, jobs: Sequence[Job], status: InputStatus | None, page: PageRequest
    ) -> list[Page[JobInput]]:
        """The same page of each job's inputs."""
        caller.require(Scope.EXPORTS_READ)
        cursors = [Cursors({"position": integer_key}, job.job_key, status) for job in jobs]
        (window,) = {each.window(page) for each in cursors}
        slices = await self._store.inputs([job.job_id for job in jobs], status, window)
        return [
            Page(found, its_cursors, known_count(job.count(status)))
            for job, found, its_cursors in zip(jobs, slices, cursors, strict=True)
        ]

    async def link(self, caller: Caller, path: str) -> str | None:
        """None where the gateway serves the file itself."""
        caller.require(Scope.EXPORTS_READ)
        return await self._storage.link(path)

    async def file(self, caller: Caller, job_key: str, position: int) -> Path | str:
        """A finished input's file: its path here, or a link to it."""
        caller.require(Scope.EXPORTS_READ)
        address = await self._store.file_path(_well_formed(job_key), position)
        if address and (
            found := self._storage.local_path(address) or await self._storage.link(address)
        ):
            return found
        raise NotFound("No such file")

    async def cancel(self, caller: Caller, job_key: str) -> JobWithFiles:
        caller.require(Scope.EXPORTS_WRITE)
        changed = await self._store.cancel(_well_formed(job_key))
        return await self._steered(caller, job_key, changed, "cancelled", "SUBMITTED or RUNNING")

    async def redrive(self, caller: Caller, job_key: str) -> JobWithFiles:
        caller.require(Scope.EXPORTS_WRITE)
        changed = await self._store.redrive(_well_formed(job_key))
        return await self._steered(caller, job_key, changed, "redriven", "FAILED")

    async def queue(self, caller: Caller) -> Queue:
        caller.require(Scope.EXPORTS_READ)
        return await self._store.queue()

    def watch(self, caller: Caller, job_key: str) -> AsyncGenerator[Job, None]:
        """The job now and as it changes, up to its end."""
        caller.require(Scope.EXPORTS_READ)
        return self._until_final(_well_formed(job_key))

    async def _until_final(self, job_key: str) -> AsyncGenerator[Job, None]:
        changes = self._signals.changes(job_topic(job_key), partial(self._existing, job_key))
        async with aclosing(changes):
            async for job in changes:
                yield job
                if job.status.is_final:
                    return

    async def _existing(self, job_key: str) -> Job:
        return _found(await self._store.job(job_key))

    async def _steered(
        self, caller: Caller, job_key: str, changed: bool, verb: str, needed: str
    ) -> JobWithFiles:
        now = _found(await self._store.job_with_files(job_key))
        if not changed:
            raise Conflict(f"The job is {now.job.status}; only a {needed} job can be {verb}")
        log.info(f"export.{verb}", job=job_key, by=caller.grant.name, request_id=caller.request_id)
        return now


def _found(job: T | None) -> T:
    if job is None:
        raise NotFound("No such job")
    return job


def _well_formed(job_key: str) -> str:
    return _found(_JOB_KEY.fullmatch(job_key))[0]
