"""Gives a job its final status once its inputs have ended."""

import asyncio
from collections.abc import Collection, Iterable
from uuid import UUID

import structlog

from domain.exports.metrics import ExportMetrics
from domain.exports.ports import LeaseStore

log = structlog.get_logger()

_PAUSE_BETWEEN_CHECKS_SECONDS = 0.02


class JobFinalizer:
    """Marks a job COMPLETED when all its inputs have succeeded, or FAILED when one is in the DLQ.

    A job is checked as soon as this worker changes one of its inputs. All active jobs are also
    checked on a timer, because a worker can crash between its last write and that check.
    """

    def __init__(self, leases: LeaseStore, metrics: ExportMetrics) -> None:
        self._leases = leases
        self._metrics = metrics
        # The jobs whose inputs this worker has changed since the last check.
        self._changed_job_ids: set[UUID] = set()
        # Set to run `check_changed_jobs` without waiting for its timer.
        self.jobs_changed = asyncio.Event()

    def mark_changed(self, job_ids: Iterable[UUID]) -> None:
        """Ask for these jobs to be checked.

        Call it only after the change has committed. The worker that commits last is then sure to
        see every other worker's inputs, and ends the job.
        """
        self._changed_job_ids.update(job_ids)
        self.jobs_changed.set()

    async def check_changed_jobs(self) -> None:
        if job_ids := set(self._changed_job_ids):
            self._changed_job_ids.clear()
            await self._end_finished_jobs(job_ids)
            # Changes collect during the pause, so a busy worker checks many in one statement.
            await asyncio.sleep(_PAUSE_BETWEEN_CHECKS_SECONDS)

    async def check_all_jobs(self) -> None:
        """End any job that was missed, and recount what the others have left."""
        await self._end_finished_jobs(job_ids=None)
        await self._leases.count_inputs_left()

    async def _end_finished_jobs(self, job_ids: Collection[UUID] | None) -> None:
        for job_key, status in await self._leases.end_finished_jobs(job_ids):
            log.info("export.ended", job=job_key, status=status)
            self._metrics.jobs.labels(status).inc()
