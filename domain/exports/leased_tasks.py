"""The tasks that one worker is running, each tied to the leases on its inputs."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import structlog

from domain.concurrency.background import cancel_and_wait
from domain.exports.models import Claim
from domain.exports.ports import LeaseStore

log = structlog.get_logger()


@dataclass(slots=True)
class _Lease:
    """The inputs that a task works on, and the timer that stops it unless they are renewed."""

    claims: Sequence[Claim]
    expiry_timer: asyncio.TimerHandle

    @property
    def is_for_verifying(self) -> bool:
        return bool(self.claims[0].reusable_path)


class LeasedTasks:
    """Runs tasks, renews the leases on their inputs, and cancels a task that loses its lease.

    A task either generates one file or verifies a batch of reusable ones.
    """

    def __init__(self, leases: LeaseStore, lease_seconds: float) -> None:
        self._leases = leases
        self._lease_seconds = lease_seconds
        self._running: dict[asyncio.Task[None], _Lease] = {}

    @property
    def is_empty(self) -> bool:
        return not self._running

    @property
    def verifying(self) -> int:
        return sum(lease.is_for_verifying for lease in self._running.values())

    @property
    def generating(self) -> int:
        return len(self._running) - self.verifying

    def start(
        self, claims: Sequence[Claim], work: Coroutine[Any, Any, None], on_done: Callable[[], None]
    ) -> None:
        """Run `work` as a task, and call `on_done` however it ends."""

        def finish(task: asyncio.Task[None]) -> None:
            self._running.pop(task).expiry_timer.cancel()
            if not task.cancelled() and task.exception():
                log.error("export.crashed", job=claims[0].job_key, exc_info=task.exception())
            on_done()

        task = asyncio.create_task(work)
        self._running[task] = _Lease(claims, self._start_expiry_timer(task, claims))
        task.add_done_callback(finish)

    async def renew_leases(self) -> None:
        """Extend every lease. Stop the tasks whose lease was lost or whose job was cancelled."""
        # Tasks start and end while the database answers, and its answer covers only these.
        snapshot = dict(self._running)
        if not snapshot:
            return
        renewed = await self._leases.renew(_claims_of(snapshot.values()))
        not_renewed: list[Claim] = []
        for task, lease in snapshot.items():
            if task.done():
                continue
            if any((claim.input_id, claim.token) in renewed for claim in lease.claims):
                lease.expiry_timer.cancel()
                lease.expiry_timer = self._start_expiry_timer(task, lease.claims)
            else:
                not_renewed += lease.claims
                _cancel_once(task)
        if not_renewed:
            await self._leases.hand_back(not_renewed)

    async def cancel_and_hand_back(self) -> None:
        """Stop every task, and return its inputs to the queue at no cost in attempts."""
        claims = _claims_of(self._running.values())
        await cancel_and_wait(self._running)
        if claims:
            await self._leases.hand_back(claims)

    def _start_expiry_timer(
        self, task: asyncio.Task[None], claims: Sequence[Claim]
    ) -> asyncio.TimerHandle:
        """A worker that is cut off from the database cannot be told that its lease has expired."""

        def expire() -> None:
            log.warning("export.lease_lost", job=claims[0].job_key, inputs=len(claims))
            _cancel_once(task)

        return asyncio.get_running_loop().call_later(self._lease_seconds, expire)


def _claims_of(leases: Iterable[_Lease]) -> list[Claim]:
    return [claim for lease in leases for claim in lease.claims]


def _cancel_once(task: asyncio.Task[None]) -> None:
    # A second cancellation would interrupt the task while it is aborting its upload.
    if not task.cancelling():
        task.cancel()
