"""The work under way in one worker, and the leases that it lives by."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

import structlog

from domain.concurrency.background import cancel_and_wait
from domain.exports.models import Claim
from domain.exports.ports import LeaseStore

log = structlog.get_logger()


@dataclass(slots=True)
class _Work:
    claims: Sequence[Claim]
    expiry: asyncio.TimerHandle


class HeldWork:
    def __init__(self, leases: LeaseStore, lease_seconds: float) -> None:
        self._leases = leases
        self._lease_seconds = lease_seconds
        self._work: dict[asyncio.Task[None], _Work] = {}

    def __bool__(self) -> bool:
        return bool(self._work)

    def tasks(self, *, verifying: bool) -> int:
        return sum(bool(w.claims[0].reusable_path) == verifying for w in self._work.values())

    def start(
        self, claims: Sequence[Claim], work: Coroutine[Any, Any, None], then: Callable[[], None]
    ) -> None:
        def ended(task: asyncio.Task[None]) -> None:
            self._work.pop(task).expiry.cancel()
            if not task.cancelled() and task.exception():
                log.error("export.crashed", job=claims[0].job_key, exc_info=task.exception())
            then()

        task = asyncio.create_task(work)
        self._work[task] = _Work(claims, self._expiry(task, claims))
        task.add_done_callback(ended)

    async def renew(self) -> None:
        """Extend every lease, and stop the work that is no longer ours or no longer wanted."""
        before = dict(self._work)
        if not before:
            return
        kept = await self._leases.renew([c for work in before.values() for c in work.claims])
        unwanted: list[Claim] = []
        for task, work in before.items():
            if task.done():
                continue
            if any((claim.input_id, claim.token) in kept for claim in work.claims):
                work.expiry.cancel()
                work.expiry = self._expiry(task, work.claims)
            else:
                unwanted += work.claims
                _stop(task)
        if unwanted:
            await self._leases.hand_back(unwanted)

    async def hand_back(self) -> None:
        claims = [claim for work in self._work.values() for claim in work.claims]
        await cancel_and_wait(self._work)
        if claims:
            await self._leases.hand_back(claims)

    def _expiry(self, task: asyncio.Task[None], claims: Sequence[Claim]) -> asyncio.TimerHandle:
        """A worker that is cut off from the database must stop by its own clock."""

        def expire() -> None:
            log.warning("export.lease_lost", job=claims[0].job_key, inputs=len(claims))
            _stop(task)

        return asyncio.get_running_loop().call_later(self._lease_seconds, expire)


def _stop(task: asyncio.Task[None]) -> None:
    if not task.cancelling():  # a second cancellation would cut short the abort of its upload
        task.cancel()
