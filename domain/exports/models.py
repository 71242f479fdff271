"""Export jobs and their inputs. A job is a list of inputs, and each input becomes one file."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple
from uuid import UUID

from domain.paging import later_filter

# Signalled when inputs become ready to claim.
WORK_TOPIC = "exports"
# Signalled when any job is cancelled, so that workers stop its uploads.
CANCEL_TOPIC = "exports-cancelled"
# Signalled when any job is re-driven, because dropping its failed inputs may leave it no work.
REDRIVE_TOPIC = "exports-redriven"


def job_topic(job_key: str) -> str:
    """The topic that is signalled when this job makes progress or ends."""
    return f"export:{job_key}"


class JobStatus(StrEnum):
    SUBMITTED = "SUBMITTED"
    RUNNING = "RUNNING"
    COMPLETED = "COMPLETED"
    FAILED = "FAILED"
    CANCELLED = "CANCELLED"

    @property
    def is_final(self) -> bool:
        return self not in (JobStatus.SUBMITTED, JobStatus.RUNNING)


class InputStatus(StrEnum):
    """DLQ is the dead-letter queue: the input has failed, and only a re-drive tries it again."""

    PENDING = "PENDING"
    RUNNING = "RUNNING"
    RETRY_WAIT = "RETRY_WAIT"
    SUCCEEDED = "SUCCEEDED"
    DLQ = "DLQ"


class FileFormat(StrEnum):
    """The kind of file that a job makes. The value is also how the files' names end."""

    CSV = "csv"
    CSV_GZ = "csv.gz"
    PARQUET = "parquet"

    @property
    def media_type(self) -> str:
        return {
            FileFormat.CSV: "text/csv; charset=utf-8",
            FileFormat.CSV_GZ: "application/gzip",
            FileFormat.PARQUET: "application/vnd.apache.parquet",
        }[self]

    @classmethod
    def of_file(cls, name: str) -> "FileFormat":
        return next((each for each in cls if name.endswith(f".{each}")), cls.CSV)


class JobOptions(NamedTuple):
    """What a request asks of all its inputs."""

    format: FileFormat = FileFormat.CSV
    # Whether every file is generated anew, even one that could be reused.
    force: bool = False


class InputKey(NamedTuple):
    """Says which rows a file holds. Inputs with equal keys can share a file."""

    index_key: str
    effective_date: int
    asof_indicator: str


@dataclass(frozen=True, slots=True)
class Job:
    """One submitted request, with the number of its inputs in each state."""

    job_id: UUID
    # The id that callers know as `jobId`, such as J20260820_000123. `job_id` is internal.
    job_key: str
    # It rises with each job, so it orders the queue and the list of jobs.
    job_number: int
    status: JobStatus
    requested_at: datetime
    started_at: datetime | None
    completed_at: datetime | None
    error_message: str | None
    total: int
    retrying: int
    running: int
    done: int
    failed: int
    files_reused: int
    format: FileFormat
    force: bool
    # How many failed inputs a re-drive has taken out of the job. They are not part of `total`.
    dropped_count: int

    @property
    def id(self) -> str:
        return self.job_key

    @property
    def pending(self) -> int:
        """It includes `retrying`, so that pending, running, done and failed add up to `total`."""
        return max(self.total - self.running - self.done - self.failed, 0)

    @property
    def files_generated(self) -> int:
        return self.done - self.files_reused

    def count(self, status: InputStatus | None) -> int:
        """The number of inputs with exactly this status, or of all inputs for None."""
        return {
            None: self.total,
            InputStatus.PENDING: self.pending - self.retrying,
            InputStatus.RUNNING: self.running,
            InputStatus.RETRY_WAIT: self.retrying,
            InputStatus.SUCCEEDED: self.done,
            InputStatus.DLQ: self.failed,
        }[status]


@dataclass(frozen=True, slots=True)
class JobFilter:
    """What a list of jobs is limited to. A field that is None does not limit it."""

    status: JobStatus | None = None
    statuses: tuple[JobStatus, ...] | None = later_filter()
    since: datetime | None = later_filter()
    until: datetime | None = later_filter()
    index_key: str | None = later_filter()


@dataclass(frozen=True, slots=True)
class JobInput:
    """One requested file of a job, as callers see it."""

    job_key: str
    # Its place among the job's inputs, in request order.
    position: int
    index_key: str
    effective_date: int
    asof_indicator: str
    status: InputStatus
    attempt_count: int
    next_retry_at: datetime | None
    # The finished file's address. With a folder as the destination it is a `file://` one.
    s3_path: str | None
    is_reused: bool
    error_message: str | None


@dataclass(frozen=True, slots=True)
class DroppedInput:
    """A failed input that a re-drive took out of its job."""

    position: int
    index_key: str
    effective_date: int
    asof_indicator: str
    error_message: str | None
    dropped_at: datetime


class JobWithFiles(NamedTuple):
    """A job with its finished and its dropped inputs, as of one moment."""

    job: Job
    files: list[JobInput]
    dropped: list[DroppedInput]


class Claim(NamedTuple):
    """An input that a worker has leased.

    Every write to the input checks that `token` is still on its row. So a worker that froze and
    lost its lease cannot overwrite the work of the one that took over.
    """

    input_id: UUID
    token: UUID
    job_id: UUID
    job_key: str
    key: InputKey
    # The number of this attempt, from 1.
    attempt: int
    # An earlier job's file, to verify and reuse. None means that the file must be generated.
    reusable_path: str | None
    format: FileFormat


@dataclass(frozen=True, slots=True)
class Claimed:
    """What one call of `LeaseStore.claim` took from the queue."""

    to_work_on: list[Claim]
    # How many inputs the claim itself finished, by reusing files without verifying them.
    reused: int
    # The jobs of all the inputs taken. It is empty if nothing was taken.
    job_ids: set[UUID]


@dataclass(frozen=True, slots=True)
class Queue:
    """Counts of the inputs that wait or run, and of the dead letters of jobs not cancelled."""

    pending: int
    running: int
    retrying: int
    dead_letters: int
    # This changes all the time, which is no news to a subscriber.
    oldest_job_seconds: float = field(compare=False)


class SourceColumn(NamedTuple):
    """One column of the rows that a source gives."""

    name: str
    # PostgreSQL's short name for a built-in type, such as `int4`. It is empty for any other type.
    type_name: str
    # The digits after the point, for a numeric column whose type declares them.
    scale: int | None = None


@dataclass(frozen=True, slots=True)
class LoadedIndex:
    """What one `crossdock index load` stored."""

    index_key: str
    effective_date: int
    asof_indicator: str
    rows: int
    loaded_at: datetime


class ExportFailed(Exception):
    """An attempt failed. The message is stored, and shown to callers."""

    def __init__(self, message: str, *, retryable: bool = True) -> None:
        super().__init__(message)
        self.retryable = retryable


class AddressTaken(ExportFailed):
    """A file that this input did not write is where its own must go."""

    def __init__(self, address: str) -> None:
        super().__init__(
            f"{address} already exists and was left alone. This input did not write it with the "
            "present settings: another database may share export.destination, or this one was "
            "restored. Submit a new job, and give each database a destination of its own",
            retryable=False,
        )
