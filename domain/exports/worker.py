"""The `exports` role: takes inputs from the queue in PostgreSQL and gets a file for each.

An input is one requested file. To claim it is to take a lease on its row, which keeps other
workers away for as long as this one renews it. If this process dies, the lease expires and another
worker takes the input. So any number of workers can run, and none has to know of the others.
"""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

import structlog

from domain.concurrency.background import repeat, running
from domain.concurrency.signals import Signals
from domain.errors import Unavailable
from domain.exports.finalizer import JobFinalizer
from domain.exports.leased_tasks import LeasedTasks
from domain.exports.models import CANCEL_TOPIC, REDRIVE_TOPIC, WORK_TOPIC, Claim, InputStatus
from domain.exports.runner import ExportRunner
from domain.exports.settings import ReuseSettings, WorkerSettings

log = structlog.get_logger()

# With two, one batch's files are checked while the next batch is being claimed.
_MAX_VERIFYING_BATCHES = 2
_RENEWALS_PER_LEASE = 4
_SHUTDOWN_SECONDS = 15
_CLEAN_UP_SECONDS = 60
# One place in this many goes to the smallest job, so that it need not wait for a large one.
_PLACES_A_TURN = 4


class ExportWorker:
    """Decides when to claim inputs and how many, and passes them to the ExportRunner.

    A claimed input goes one of three ways:

    - Its file is generated. That takes a slot, and a process has `worker.concurrency` of them.
    - An earlier job made the same file, and storage is asked whether it still exists. A whole
      batch is verified by one task, which takes no slot.
    - An earlier job made the same file, and `file.reuse.verify` is off. The claim itself then
      finishes the input, and nothing is left to do here.

    An input whose leases keep expiring may be what kills its workers. The database marks it to run
    alone: a worker lets its other work end first, so that another crash harms no other input.

    A job is the inputs of one request. The JobFinalizer ends it once they have all ended.
    """

    def __init__(
        self,
        runner: ExportRunner,
        finalizer: JobFinalizer,
        settings: WorkerSettings,
        reuse: ReuseSettings,
    ) -> None:
        self._runner = runner
        self._leases = runner.leases
        self._outcome_counter = runner.metrics.inputs
        self._finalizer = finalizer
        self._settings = settings
        self._reuse = reuse
        self._poll_seconds = settings.poll.interval_ms / 1000
        self._tasks = LeasedTasks(runner.leases, settings.lease.seconds)
        # Held while claiming, so that a shutdown can wait for a claim that is in flight.
        self._claim_lock = asyncio.Lock()
        # Set when inputs become ready or a task ends, to claim again before the next poll.
        # `running` replaces it with an event that other processes can set too.
        self._claim_again = asyncio.Event()
        # When to look for expired leases next, by the monotonic clock.
        self._next_recovery_at = 0.0
        # While this is true, no ordinary input is claimed, so that the process becomes idle.
        self._must_run_one_alone = False
        # If the last claim found files to reuse, the next one probably will too.
        self._last_claim_found_reusable = False
        # How many inputs this worker has taken, which says when it is the smallest job's turn.
        self._places_filled = 0
        self._stopping = False

    @asynccontextmanager
    async def running(self, signals: Signals, finalize_seconds: float) -> AsyncIterator[None]:
        """Work in the background until the block ends, then hand back what is unfinished."""
        finalizer = self._finalizer
        renew_seconds = self._settings.lease.seconds / _RENEWALS_PER_LEASE
        with (
            signals.watch(WORK_TOPIC) as self._claim_again,
            signals.watch(CANCEL_TOPIC) as job_cancelled,
            signals.watch(REDRIVE_TOPIC) as job_redriven,
        ):
            # Each loop runs on its timer, or sooner when its event is set.
            async with running(
                repeat(self._claim_until_full, self._poll_seconds, self._claim_again),
                # A renewal also stops the work of cancelled jobs, so a cancellation triggers one.
                repeat(self._tasks.renew_leases, renew_seconds, job_cancelled),
                repeat(finalizer.check_changed_jobs, finalize_seconds, finalizer.jobs_changed),
                # This finds the jobs whose worker died before it could check them.
                repeat(finalizer.check_all_jobs, finalize_seconds, job_redriven),
                repeat(self._runner.storage.remove_abandoned, _CLEAN_UP_SECONDS),
            ):
                try:
                    yield
                finally:
                    await self._stop()

    async def _stop(self) -> None:
        self._stopping = True
        # If the database does not answer, the inputs return to the queue when their leases expire.
        with suppress(Unavailable, TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_SECONDS), self._claim_lock:
                await self._tasks.cancel_and_hand_back()
                await self._finalizer.check_changed_jobs()

    async def _claim_until_full(self) -> None:
        """Claim until the queue is empty or this process can start nothing more."""
        async with self._claim_lock:
            keep_claiming = True
            while keep_claiming and not self._stopping:
                if monotonic() >= self._next_recovery_at:
                    await self._recover_from_dead_workers()
                if self._must_run_one_alone:
                    keep_claiming = await self._claim_one_alone()
                else:
                    keep_claiming = await self._claim_batch()

    async def _recover_from_dead_workers(self) -> None:
        """Requeue the inputs whose leases have expired, and see whether one must run alone."""
        # This is due a little before the next poll, so that the poll never just misses it.
        self._next_recovery_at = monotonic() + self._poll_seconds * 0.9
        if expired := await self._leases.reclaim_expired(self._runner.retry.max_attempts):
            dead_letters = sum(status is InputStatus.DLQ for _, status in expired)
            log.warning("export.leases_expired", inputs=len(expired), dead_letters=dead_letters)
            self._outcome_counter.labels("lease_expired").inc(len(expired))
            self._outcome_counter.labels("dead_letter").inc(dead_letters)
            self._finalizer.mark_changed(job_id for job_id, _ in expired)
        if not self._must_run_one_alone:
            self._must_run_one_alone = await self._leases.has_input_to_run_alone()

    async def _claim_one_alone(self) -> bool:
        """Once the process is idle, claim one marked input. Return whether to keep claiming."""
        if not self._tasks.is_empty:
            return False
        # The flag stays set while the input runs, and is cleared by a claim that finds none.
        self._must_run_one_alone = await self._claim(limit=1, free_slots=1, alone=True)
        return True

    async def _claim_batch(self) -> bool:
        """Claim as many ordinary inputs as can start now. Return whether to keep claiming."""
        free_slots = self._settings.concurrency - self._tasks.generating
        if not free_slots or self._tasks.verifying >= _MAX_VERIFYING_BATCHES:
            return False
        batch_size = self._settings.poll.batch_size
        if not self._last_claim_found_reusable:
            # A claim locks every row that it looks at, which hides those rows from other workers.
            # So it looks at no more rows than this process could generate.
            return await self._claim(limit=min(batch_size, free_slots), free_slots=free_slots)
        # Reuse takes no slot, so it pays to look at a whole batch.
        if self._reuse.verify:
            return await self._claim(limit=batch_size, free_slots=free_slots)
        # Without verification the claim is all the work there is, so a second one runs while the
        # first commits. Only one of them may fill the free slots.
        await asyncio.gather(
            self._claim(limit=batch_size, free_slots=free_slots),
            self._claim(limit=batch_size, free_slots=0),
        )
        # This cannot loop for ever: a claim that finds nothing to reuse clears
        # `_last_claim_found_reusable`, and the next round then makes a single claim.
        return True

    async def _claim(self, *, limit: int, free_slots: int, alone: bool = False) -> bool:
        """Claim up to `limit` inputs and start on them. Return whether there were any.

        At most `free_slots` of them need a file generated. Any more of those stay in the queue.
        """
        turns = (self._places_filled % _PLACES_A_TURN + limit) // _PLACES_A_TURN
        claimed = await self._leases.claim(
            limit, free_slots, self._reuse, alone, smallest_first=turns
        )
        self._places_filled += len(claimed.to_work_on) + claimed.reused
        to_verify = [claim for claim in claimed.to_work_on if claim.reusable_path]
        to_generate = [claim for claim in claimed.to_work_on if not claim.reusable_path]
        if to_verify:
            self._start(to_verify, self._runner.verify(to_verify))
        for claim in to_generate:
            self._start([claim], self._runner.generate(claim))
        self._last_claim_found_reusable = bool(to_verify or claimed.reused)
        if claimed.job_ids:
            self._outcome_counter.labels("reused").inc(claimed.reused)
            self._finalizer.mark_changed(claimed.job_ids)
        return bool(claimed.job_ids)

    def _start(self, claims: Sequence[Claim], work: Coroutine[Any, Any, None]) -> None:
        def on_done() -> None:
            self._finalizer.mark_changed(claim.job_id for claim in claims)
            self._claim_again.set()

        self._tasks.start(claims, work, on_done)
