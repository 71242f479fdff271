"""What exports need from the database, the source of rows and storage."""

from collections.abc import Callable, Collection, Coroutine, Iterable, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Any, Protocol
from uuid import UUID

from domain.exports.models import (
    Claim,
    Claimed,
    InputKey,
    InputStatus,
    Job,
    JobInput,
    JobStatus,
    JobWithFiles,
    Queue,
)
from domain.exports.settings import ReuseSettings
from domain.paging import Slice, Window

Write = Callable[[bytes], Coroutine[Any, Any, None]]


class JobStore(Protocol):
    async def create(
        self, inputs: Sequence[InputKey], idempotency_key: str | None, fingerprint: str
    ) -> Job | None:
        """Return the new job or the key's earlier one, or None if that had other inputs."""

    async def job(self, job_key: str) -> Job | None: ...

    async def job_with_files(self, job_key: str) -> JobWithFiles | None: ...

    async def jobs(self, status: JobStatus | None, window: Window) -> Slice[Job]: ...

    async def count_jobs(self, status: JobStatus | None) -> int: ...

    async def inputs(
        self, job_ids: Sequence[UUID], status: InputStatus | None, window: Window
    ) -> list[Slice[JobInput]]: ...

    async def file_path(self, job_key: str, position: int) -> str | None: ...

    async def cancel(self, job_key: str) -> bool: ...

    async def redrive(self, job_key: str) -> bool: ...

    async def queue(self) -> Queue: ...


class LeaseStore(Protocol):
    """One worker's view. Every write but `claim` is fenced by the claim's token."""

    async def claim(self, limit: int, places: int, reuse: ReuseSettings, alone: bool) -> Claimed:
        """Take up to `limit` inputs, of which at most `places` have to be generated."""

    async def renew(self, claims: Collection[Claim]) -> set[tuple[UUID, UUID]]:
        """Return the input and token of each claim that is still ours, and still wanted."""

    async def generated(self, claim: Claim, path: str) -> bool: ...

    async def reused(self, claims: Collection[Claim]) -> int: ...

    async def fail(self, claim: Claim, message: str, retry_in: float | None) -> bool:
        """With no `retry_in`, the input goes to the DLQ."""

    async def hand_back(self, claims: Collection[Claim]) -> None:
        """Without spending an attempt."""

    async def forget_files(self, claims: Collection[Claim]) -> None:
        """Drop the reuse entries whose files are gone."""

    async def reclaim_expired(self, max_attempts: int) -> list[tuple[UUID, InputStatus]]:
        """Return the job and the new status of each input whose lease had run out."""

    async def has_input_to_run_alone(self) -> bool: ...

    async def settle(self, job_ids: Collection[UUID] | None) -> list[tuple[str, JobStatus]]:
        """End those of the jobs (None: of all) that are over, and return them."""


class ConstituentStore(Protocol):
    async def replace(self, key: InputKey, rows: Iterable[tuple[Any, ...]]) -> None: ...


class RowSource(Protocol):
    async def copy(self, key: InputKey, write: Write) -> int:
        """Stream CSV with a header, and return the number of rows. Raise ExportFailed."""


class Storage(Protocol):
    """Raises ExportFailed."""

    async def check(self) -> None:
        """Raise SetupError if the destination is plainly wrong."""

    async def try_writing(self) -> str:
        """Write a test file and remove it. Say what was found, or raise SetupError."""

    def address(self, relative_path: str) -> str: ...

    def upload(self, address: str) -> AbstractAsyncContextManager[Write]:
        """The file appears, whole, if the block ends well. One that is there already stays."""

    async def exists(self, address: str) -> bool: ...

    async def link(self, address: str) -> str | None:
        """An address that needs no credential, if this storage makes them."""

    def local_path(self, address: str) -> Path | None: ...
