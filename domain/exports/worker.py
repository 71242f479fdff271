"""The `exports` role: claims inputs as fast as it can start them."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

import structlog

from domain.concurrency.background import repeat, running
from domain.concurrency.signals import Signals
from domain.errors import Unavailable
from domain.exports.attempts import Attempts
from domain.exports.finalizer import Finalizer
from domain.exports.held import HeldWork
from domain.exports.models import CANCEL_TOPIC, WORK_TOPIC, Claim, InputStatus
from domain.exports.settings import ReuseSettings, WorkerSettings

log = structlog.get_logger()

_VERIFY_BATCHES = 2  # one is checked while the next is claimed
_HAND_BACK_SECONDS = 15


class ExportWorker:
    def __init__(
        self,
        attempts: Attempts,
        finalizer: Finalizer,
        settings: WorkerSettings,
        reuse: ReuseSettings,
    ) -> None:
        self._attempts = attempts
        self._leases = attempts.leases
        self._inputs = attempts.metrics.inputs
        self._finalizer = finalizer
        self._settings = settings
        self._reuse = reuse
        self._poll_seconds = settings.poll.interval_ms / 1000
        self._held = HeldWork(attempts.leases, settings.lease.seconds)
        self._claiming = asyncio.Lock()
        self._wake = asyncio.Event()
        self._next_inspection = 0.0
        self._making_room = False
        self._reusing = False
        self._stopping = False

    @asynccontextmanager
    async def running(self, signals: Signals, finalize_seconds: float) -> AsyncIterator[None]:
        finalizer = self._finalizer
        with signals.watch(WORK_TOPIC) as self._wake, signals.watch(CANCEL_TOPIC) as cancelled:
            async with running(
                repeat(self._fill, self._poll_seconds, self._wake),
                repeat(self._held.renew, self._settings.lease.seconds / 4, cancelled),
                repeat(finalizer.settle_touched, finalize_seconds, finalizer.due),
                repeat(finalizer.reconcile, finalize_seconds),
            ):
                try:
                    yield
                finally:
                    await self._stop()

    async def _stop(self) -> None:
        self._stopping = True
        # What cannot be handed back comes back when its lease ends.
        with suppress(Unavailable, TimeoutError):
            # The lock waits out a claim in flight, whose inputs would otherwise be stranded.
            async with asyncio.timeout(_HAND_BACK_SECONDS), self._claiming:
                await self._held.hand_back()
                await self._finalizer.settle_touched()

    async def _fill(self) -> None:
        async with self._claiming:
            while not self._stopping:
                if monotonic() >= self._next_inspection:
                    await self._inspect()
                if not await (self._claim_alone() if self._making_room else self._claim_batch()):
                    return

    async def _inspect(self) -> None:
        """Once a poll: free dead workers' inputs, and see if one needs a process to itself."""
        # Slightly early, so that the timer's own wake-up is never just short of it.
        self._next_inspection = monotonic() + self._poll_seconds * 0.9
        if expired := await self._leases.reclaim_expired(self._attempts.retry.max_attempts):
            dead = sum(status is InputStatus.DLQ for _, status in expired)
            log.warning("export.leases_expired", inputs=len(expired), dead_letters=dead)
            self._inputs.labels("lease_expired").inc(len(expired))
            self._inputs.labels("dead_letter").inc(dead)
            self._finalizer.touch(job_id for job_id, _ in expired)
        if not self._making_room:
            self._making_room = await self._leases.has_input_to_run_alone()

    async def _claim_alone(self) -> bool:
        """If it kills this process too, it takes no other input with it."""
        if self._held:
            return False
        self._making_room = await self._claim(1, 1, alone=True)
        return True

    async def _claim_batch(self) -> bool:
        places = self._settings.concurrency - self._held.tasks(verifying=False)
        if not places or self._held.tasks(verifying=True) >= _VERIFY_BATCHES:
            return False
        # Rows that we lock are hidden from other workers, so look past our free places only
        # while inputs are being reused, which needs no place.
        batch = self._settings.poll.batch_size
        if self._reusing and not self._reuse.verify:
            # The claim is then all the work there is, so one runs while another commits.
            await asyncio.gather(self._claim(batch, places), self._claim(batch, 0))
            return True
        return await self._claim(batch if self._reusing else min(batch, places), places)

    async def _claim(self, limit: int, places: int, alone: bool = False) -> bool:
        claimed = await self._leases.claim(limit, places, self._reuse, alone)
        if to_verify := [claim for claim in claimed.to_work_on if claim.reusable_path]:
            self._start(to_verify, self._attempts.verify(to_verify))
        for claim in claimed.to_work_on:
            if not claim.reusable_path:
                self._start([claim], self._attempts.generate(claim))
        self._reusing = bool(to_verify or claimed.reused)
        if claimed.job_ids:
            self._inputs.labels("reused").inc(claimed.reused)
            self._finalizer.touch(claimed.job_ids)
        return bool(claimed.job_ids)

    def _start(self, claims: Sequence[Claim], work: Coroutine[Any, Any, None]) -> None:
        def ended() -> None:
            self._finalizer.touch(claim.job_id for claim in claims)
            self._wake.set()

        self._held.start(claims, work, ended)
