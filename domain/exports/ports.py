"""What exports need from the database, the source of rows and storage."""

from collections.abc import Callable, Collection, Coroutine, Iterable, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from pathlib import Path
from typing import Any, Protocol
from uuid import UUID

from domain.exports.models import (
    Claim,
    Claimed,
    DroppedInput,
    FileFormat,
    InputKey,
    InputStatus,
    Job,
    JobFilter,
    JobInput,
    JobOptions,
    JobStatus,
    JobWithFiles,
    LoadedIndex,
    Queue,
    SourceColumn,
)
from domain.exports.settings import ReuseSettings
from domain.paging import Slice, Window

# Appends bytes to the file that is being uploaded.
Write = Callable[[bytes], Coroutine[Any, Any, None]]


class JobStore(Protocol):
    """Jobs as the API sees them: it creates, reads, cancels and re-drives them."""

    async def create(
        self,
        inputs: Sequence[InputKey],
        idempotency_key: str | None,
        fingerprint: str,
        options: JobOptions,
    ) -> Job | None:
        """Return the new job, or the earlier one that has this idempotency key.

        `fingerprint` is a hash of the request. Return None if the earlier job has another.
        """

    async def job(self, job_key: str) -> Job | None: ...

    async def jobs_by_key(self, job_keys: Sequence[str]) -> list[Job]: ...

    async def job_with_files(self, job_key: str) -> JobWithFiles | None: ...

    async def jobs(self, where: JobFilter, window: Window) -> Slice[Job]: ...

    async def count_jobs(self, where: JobFilter) -> int: ...

    async def inputs(
        self, job_ids: Sequence[UUID], status: InputStatus | None, window: Window
    ) -> list[Slice[JobInput]]:
        """The same window of each job's inputs, in the order of `job_ids`."""

    async def dropped(self, job_ids: Sequence[UUID], window: Window) -> list[Slice[DroppedInput]]:
        """The same window of each job's dropped inputs, in the order of `job_ids`."""

    async def file_path(self, job_key: str, position: int) -> str | None: ...

    async def cancel(self, job_key: str) -> bool:
        """Return False unless the job was SUBMITTED, RUNNING or FAILED."""

    async def redrive(self, job_key: str, drop_failed: bool) -> bool:
        """Reopen a FAILED job with new attempts for its inputs. Return False for any other.

        With `drop_failed`, the inputs in the DLQ are taken out of the job instead.
        """

    async def queue(self) -> Queue: ...


class LeaseStore(Protocol):
    """The queue of inputs as a worker sees it.

    A method that takes claims changes only the inputs that still carry the claim's token.
    """

    async def claim(
        self,
        limit: int,
        free_slots: int,
        reuse: ReuseSettings,
        alone: bool,
        smallest_first: int = 0,
    ) -> Claimed:
        """Lease up to `limit` inputs, oldest job first, and count an attempt at each.

        At most `free_slots` of them need a file generated; the rest can reuse one. With `alone`,
        take only inputs that are marked to run alone, and otherwise take none of those. The first
        `smallest_first` places go to the jobs with the fewest inputs left, and not to the oldest.
        """

    async def renew(self, claims: Collection[Claim]) -> set[tuple[UUID, UUID]]:
        """Extend the leases, and return `(input_id, token)` for each that was extended.

        A lease is not extended if it has been lost, or if its job was cancelled.
        """

    async def generated(self, claim: Claim, path: str) -> bool:
        """Record the new file, and offer it for reuse. Return False if the lease was lost."""

    async def reused(self, claims: Collection[Claim]) -> int:
        """Finish the inputs with their `reusable_path`. Return how many were still leased."""

    async def fail(self, claim: Claim, message: str, retry_in: float | None) -> bool:
        """Retry the input in `retry_in` seconds, or send it to the DLQ if that is None.

        Return False if the lease was lost.
        """

    async def hand_back(self, claims: Collection[Claim]) -> None:
        """Return the inputs to the queue, and take back the attempt that the claim counted."""

    async def forget_files(self, claims: Collection[Claim]) -> None:
        """Stop offering these claims' `reusable_path` for reuse, because the files are gone."""

    async def reclaim_expired(self, max_attempts: int) -> list[tuple[UUID, InputStatus]]:
        """Free the inputs whose leases have expired. Return the job's id and new status of each."""

    async def has_input_to_run_alone(self) -> bool:
        """Whether an input is ready that is suspected of killing its workers."""

    async def count_inputs_left(self) -> None:
        """Bring up to date the counts by which a claim finds the smallest job."""

    async def end_finished_jobs(
        self, job_ids: Collection[UUID] | None
    ) -> list[tuple[str, JobStatus]]:
        """Give each finished job among these its final status. None stands for all active jobs.

        Return the key and the status of each job that this call ended.
        """


class ConstituentStore(Protocol):
    """The table behind the built-in source of rows."""

    async def replace(
        self, key: InputKey, rows: Iterable[tuple[Any, ...]], kept_headers: Sequence[str] = ()
    ) -> None:
        """Store these rows in place of the key's old ones.

        A row has its position, the seven usual values, and then text or None for each kept header.
        """

    async def loaded(self, index_key: str | None) -> list[LoadedIndex]:
        """What is stored, for one index or for all, in the order of keys and dates."""

    async def remove(self, key: InputKey) -> bool:
        """Delete a key's rows, and stop its files from being reused. False if it had none."""


class FileEncoder(Protocol):
    """Turns a source's rows, which always come as CSV, into one file of some format."""

    # If this is true, the encoder is told the columns, and gets their values as they are: with no
    # header, and with nothing escaped for spreadsheets.
    keeps_types: bool

    def describe(self, columns: Sequence[SourceColumn]) -> None: ...

    async def write(self, rows: bytes) -> None: ...

    async def finish(self) -> None:
        """Write whatever was held back."""


# Gives the encoder of a format, which sends the file's bytes to the Write.
OpenEncoder = Callable[[FileFormat, Write], AbstractContextManager[FileEncoder]]


class RowSource(Protocol):
    """Where the contents of an exported file come from."""

    async def copy(self, key: InputKey, encoder: FileEncoder) -> int:
        """Stream the rows to the encoder, and return their number. Raise ExportFailed."""


class Storage(Protocol):
    """Where finished files are kept: S3 or a folder.

    An address is a file's full `s3://` or `file://` name. A failed upload or look-up raises
    ExportFailed.
    """

    async def check(self) -> None:
        """Raise SetupError if the destination is plainly wrong."""

    async def try_writing(self) -> str:
        """Write a test file and remove it. Say what was found, or raise SetupError."""

    def address(self, relative_path: str) -> str: ...

    def upload(self, address: str, author: str) -> AbstractAsyncContextManager[Write]:
        """Yield a function that writes the file, which is marked with its `author`.

        The file appears, whole, only if the block ends without an error. If the address already has
        a file, that one stays, and AddressTaken is raised unless it has the same author.
        """

    async def remove_abandoned(self) -> None:
        """Remove what dead workers left half written. Workers call this once a minute."""

    async def exists(self, address: str) -> bool: ...

    async def link(self, address: str) -> str | None:
        """A download URL that needs no credential, or None if this storage makes none."""

    def local_path(self, address: str) -> Path | None:
        """The file on this machine's disk, or None if it is not there."""
