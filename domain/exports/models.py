from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple
from uuid import UUID

WORK_TOPIC = "exports"  # inputs became ready
CANCEL_TOPIC = "exports-cancelled"


def job_topic(job_key: str) -> str:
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
    PENDING = "PENDING"
    RUNNING = "RUNNING"
    RETRY_WAIT = "RETRY_WAIT"
    SUCCEEDED = "SUCCEEDED"
    DLQ = "DLQ"


class InputKey(NamedTuple):
    """What one file holds."""

    index_key: str
    effective_date: int
    asof_indicator: str


@dataclass(frozen=True, slots=True)
class Job:
    job_id: UUID
    job_key: str  # what callers know as jobId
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

    @property
    def id(self) -> str:
        return self.job_key

    @property
    def pending(self) -> int:
        """Includes `retrying`, so that the four counts add up to the total."""
        return self.total - self.running - self.done - self.failed

    @property
    def files_generated(self) -> int:
        return self.done - self.files_reused

    def count(self, status: InputStatus | None) -> int:
        return {
            None: self.total,
            InputStatus.PENDING: self.pending - self.retrying,
            InputStatus.RUNNING: self.running,
            InputStatus.RETRY_WAIT: self.retrying,
            InputStatus.SUCCEEDED: self.done,
            InputStatus.DLQ: self.failed,
        }[status]


@dataclass(frozen=True, slots=True)
class JobInput:
    job_key: str
    position: int
    index_key: str
    effective_date: int
    asof_indicator: str
    status: InputStatus
    attempt_count: int
    next_retry_at: datetime | None
    s3_path: str | None
    is_reused: bool
    error_message: str | None


class JobWithFiles(NamedTuple):
    """A job and its finished inputs, as of one moment."""

    job: Job
    files: list[JobInput]


class Claim(NamedTuple):
    """An input that a worker holds. Writes to it count only while `token` is on the row."""

    input_id: UUID
    token: UUID
    job_id: UUID
    job_key: str
    key: InputKey
    attempt: int
    reusable_path: str | None


@dataclass(frozen=True, slots=True)
class Claimed:
    to_work_on: list[Claim]
    reused: int  # inputs that the claim itself finished, because nothing had to be verified
    job_ids: set[UUID]


@dataclass(frozen=True, slots=True)
class Queue:
    """The inputs of active jobs, and the dead letters of all."""

    pending: int
    running: int
    retrying: int
    dead_letters: int
    oldest_job_seconds: float


class ExportFailed(Exception):
    """An attempt failed. The message is stored, and shown to callers."""

    def __init__(self, message: str, *, retryable: bool = True) -> None:
        super().__init__(message)
        self.retryable = retryable
