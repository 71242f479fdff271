"""One attempt at an input that a worker has claimed."""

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
from domain.exports.ports import LeaseStore, OpenEncoder, RowSource, Storage
from domain.exports.recipe import Recipe
from domain.resilience.retry import RetryPolicy

T = TypeVar("T")
log = structlog.get_logger()

_DATABASE_RETRY_SECONDS = 0.25
_CHECKS_AT_ONCE = 16


@dataclass(frozen=True, slots=True)
class ExportRunner:
    """Generates or verifies the file of a claimed input, and records how that ended.

    A result is stored only if the claim still holds its lease. Otherwise another worker has the
    input by now, and the result is neither counted nor logged.
    """

    leases: LeaseStore
    source: RowSource
    storage: Storage
    open_encoder: OpenEncoder
    recipe: Recipe
    retry: RetryPolicy
    metrics: ExportMetrics
    # Whether an input with no rows gets a file with only a header, instead of failing.
    allow_empty: bool

    async def generate(self, claim: Claim) -> None:
        """Stream the input's rows from the source into a new file in storage."""
        address = self.storage.address(file_path(claim.job_key, claim.key, claim.format))
        # Job keys repeat between databases, and an input's id does not. The recipe is part of it
        # because an earlier attempt may have published its file under other settings.
        author = f"{claim.input_id}:{self.recipe.digest}"
        started = monotonic()
        try:
            async with self.storage.upload(address, author) as write:
                with self.open_encoder(claim.format, write) as encoder:
                    rows = await self.source.copy(claim.key, encoder)
                    if not rows and not self.allow_empty:
                        raise ExportFailed("The source has no rows for this input", retryable=False)
                    await encoder.finish()
        except Exception as error:
            await self._record_failure(claim, error)
            return
        if await _retry_while_unavailable(lambda: self.leases.generated(claim, address)):
            self.metrics.inputs.labels("generated").inc()
            self.metrics.file_seconds.observe(monotonic() - started)
            log.info("export.generated", job=claim.job_key, path=address, rows=rows)

    async def verify(self, claims: Sequence[Claim]) -> None:
        """Reuse the files that still exist. The rest go back in the queue, to be generated."""
        present: list[Claim] = []
        gone: list[Claim] = []
        # The checking tasks share this iterator, so each claim is taken by one of them.
        unchecked = iter(claims)

        async def check_until_none_left() -> None:
            for claim in unchecked:
                try:
                    exists = await self.storage.exists(claim.reusable_path or "")
                except Exception as error:
                    await self._record_failure(claim, error)
                else:
                    if exists:
                        present.append(claim)
                    else:
                        gone.append(claim)

        async with asyncio.TaskGroup() as checks:
            for _ in range(min(len(claims), _CHECKS_AT_ONCE)):
                checks.create_task(check_until_none_left())
        if present:
            reused = await _retry_while_unavailable(lambda: self.leases.reused(present))
            self.metrics.inputs.labels("reused").inc(reused)
        if gone:
            log.warning("export.files_missing", count=len(gone), first=gone[0].reusable_path)
            await _retry_while_unavailable(lambda: self.leases.forget_files(gone))
            await _retry_while_unavailable(lambda: self.leases.hand_back(gone))

    async def _record_failure(self, claim: Claim, error: Exception) -> None:
        """Schedule a retry, or send the input to the DLQ if none is left or none could help."""
        if not isinstance(error, ExportFailed):
            log.error("export.crashed", job=claim.job_key, exc_info=error)
            error = ExportFailed(f"An unexpected {type(error).__name__}; see the worker's log")
        cause = str(error)
        will_retry = error.retryable and claim.attempt < self.retry.max_attempts
        retry_in = self.retry.delay(claim.attempt) if will_retry else None
        if await _retry_while_unavailable(lambda: self.leases.fail(claim, cause, retry_in)):
            outcome = "retry" if will_retry else "dead_letter"
            self.metrics.inputs.labels(outcome).inc()
            log.warning(
                f"export.{outcome}",
                job=claim.job_key,
                input=claim.key,
                attempt=claim.attempt,
                cause=cause,
            )


async def _retry_while_unavailable(write: Callable[[], Awaitable[T]]) -> T:
    """Repeat a write for as long as the database is down.

    It needs no limit of its own, because the task is cancelled when its lease expires.
    """
    while True:
        try:
            return await write()
        except Unavailable:
            await asyncio.sleep(_DATABASE_RETRY_SECONDS)
