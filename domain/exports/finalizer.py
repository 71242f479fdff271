"""Ends jobs: right after their inputs change, and on a timer in case that was missed."""

import asyncio
from collections.abc import Collection, Iterable
from uuid import UUID

import structlog

from domain.exports.metrics import ExportMetrics
from domain.exports.ports import JobStore, LeaseStore

log = structlog.get_logger()

_SETTLE_PAUSE_SECONDS = 0.02


class Finalizer:
    def __init__(self, leases: LeaseStore, jobs: JobStore, metrics: ExportMetrics) -> None:
        self._leases = leases
        self._jobs = jobs
        self._metrics = metrics
        self._touched: set[UUID] = set()
        self.due = asyncio.Event()

    def touch(self, job_ids: Iterable[UUID]) -> None:
        """Call after a commit. Whoever commits last then sees every other worker's inputs."""
        self._touched.update(job_ids)
        self.due.set()

    async def settle_touched(self) -> None:
        if touched := set(self._touched):
            self._touched.clear()
            await self._settle(touched)
            await asyncio.sleep(_SETTLE_PAUSE_SECONDS)  # a busy worker settles in bunches

    async def reconcile(self) -> None:
        await self._settle(None)
        self._metrics.show(await self._jobs.queue())

    async def _settle(self, job_ids: Collection[UUID] | None) -> None:
        for job_key, status in await self._leases.settle(job_ids):
            log.info("export.ended", job=job_key, status=status)
            self._metrics.jobs.labels(status).inc()
