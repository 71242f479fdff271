"""What a worker does with the inputs it holds, and how it records the outcome."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from time import monotonic
from typing import TypeVar

import structlog

from domain.errors import Unavailable
from domain.exports.metrics import ExportMetrics
from domain.exports.models import Claim, ExportFailed
from domain.exports.paths import file_path
from domain.exports.ports import LeaseStore, RowSource, Storage
from domain.resilience.retry import RetryPolicy

T = TypeVar("T")
log = structlog.get_logger()

_RECORD_RETRY_SECONDS = 0.25
_CHECKS_AT_ONCE = 16


@dataclass(frozen=True, slots=True)
class Attempts:
    leases: LeaseStore
    source: RowSource
    storage: Storage
    retry: RetryPolicy
    metrics: ExportMetrics
    allow_empty: bool

    async def generate(self, claim: Claim) -> None:
        address, started = self.storage.address(file_path(claim.job_key, claim.key)), monotonic()
        try:
            async with self.storage.upload(address) as write:
                rows = await self.source.copy(claim.key, write)
                if not rows and not self.allow_empty:
                    raise ExportFailed("The source has no rows for this input", retryable=False)
        except Exception as error:
            await self._fail(claim, error)
            return
        if await _recorded(lambda: self.leases.generated(claim, address)):
            self.metrics.inputs.labels("generated").inc()
            self.metrics.file_seconds.observe(monotonic() - started)
            log.info("export.generated", job=claim.job_key, path=address, rows=rows)

    async def verify(self, claims: Sequence[Claim]) -> None:
        """Reuse the files that still exist. The rest go back in the queue, to be generated."""
        present: list[Claim] = []
        gone: list[Claim] = []
        unchecked = iter(claims)

        async def check_in_turn() -> None:
            for claim in unchecked:
                try:
                    exists = await self.storage.exists(claim.reusable_path or "")
                except Exception as error:
                    await self._fail(claim, error)
                else:
                    (present if exists else gone).append(claim)

        async with asyncio.TaskGroup() as checks:
            for _ in claims[:_CHECKS_AT_ONCE]:
                checks.create_task(check_in_turn())
        if present:
            reused = await _recorded(lambda: self.leases.reused(present))
            self.metrics.inputs.labels("reused").inc(reused)
        if gone:
            log.warning("export.files_missing", count=len(gone), first=gone[0].reusable_path)
            await _recorded(lambda: self.leases.forget_files(gone))
            await _recorded(lambda: self.leases.hand_back(gone))

    async def _fail(self, claim: Claim, error: Exception) -> None:
        if not isinstance(error, ExportFailed):
            log.error("export.crashed", job=claim.job_key, exc_info=error)
            error = ExportFailed(f"An unexpected {type(error).__name__}; see the worker's log")
        cause, again = str(error), error.retryable and claim.attempt < self.retry.max_attempts
        retry_in = self.retry.delay(claim.attempt) if again else None
        if await _recorded(lambda: self.leases.fail(claim, cause, retry_in)):
            outcome = "retry" if again else "dead_letter"
            self.metrics.inputs.labels(outcome).inc()
            log.warning(
                f"export.{outcome}",
                job=claim.job_key,
                input=claim.key,
                attempt=claim.attempt,
                cause=cause,
            )


async def _recorded(write: Callable[[], Awaitable[T]]) -> T:
    """Keep trying while the database is away. The end of the lease cancels this."""
    while True:
        try:
            return await write()
        except Unavailable:
            await asyncio.sleep(_RECORD_RETRY_SECONDS)
