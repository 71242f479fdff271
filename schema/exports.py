from datetime import datetime

import strawberry

from domain.exports.models import FileFormat, InputStatus, JobStatus
from schema.fields import doc

strawberry.enum(
    JobStatus,
    name="ExportJobStatus",
    description="Where a job is. COMPLETED, FAILED and CANCELLED are final.",
)
strawberry.enum(
    InputStatus,
    name="ExportInputStatus",
    description="Where an input is. An input in the DLQ makes its job fail.",
)
strawberry.enum(
    FileFormat,
    name="ExportFormat",
    description="The kind of file: CSV, CSV compressed with gzip, or Parquet with typed columns.",
)


@strawberry.input(description="One file to export.")
class ExportRequestInput:
    index_key: str = doc("Such as ^GSPC: up to 64 characters.")
    effective_date: int = doc("A calendar date as yyyyMMdd.")
    asofindicator: str = doc("Such as CLS: up to 64 characters.")


@strawberry.type
class ExportInputFields:
    """The plain attributes of an input. `resolvers.exports` adds `downloadUrl`."""

    position: int = doc("Its place in the request, from 0, not counting repeats.")
    index_key: str = doc("The index.")
    effective_date: int = doc("The date, as yyyyMMdd.")
    asof_indicator: str = doc("The as-of indicator.", "asofindicator")
    status: InputStatus = doc("How far the input has got.")
    attempt_count: int = doc("Times that a worker has claimed it.")
    next_retry_at: datetime | None = doc("When it runs again, while in RETRY_WAIT.")
    error_message: str | None = doc("Why its last attempt failed.")
    s3_path: str | None = doc("The file's s3:// or file:// address, once it has SUCCEEDED.")
    is_reused: bool = doc("Whether the file was made by an earlier job.")


@strawberry.type(description="A failed input that a re-drive took out of its job.")
class ExportDroppedInput:
    position: int = doc("Its place in the request, from 0, not counting repeats.")
    index_key: str = doc("The index.")
    effective_date: int = doc("The date, as yyyyMMdd.")
    asof_indicator: str = doc("The as-of indicator.", "asofindicator")
    error_message: str | None = doc("Why it had failed.")
    dropped_at: datetime = doc("When it was taken out.")


@strawberry.type
class ExportJobFields:
    """The plain attributes of a job. `resolvers.exports` adds `inputs` and `dropped`."""

    id: strawberry.ID = doc("Such as J20260110_000777.")
    status: JobStatus = doc("How far the job has got.")
    requested_at: datetime = doc("When it was submitted.")
    started_at: datetime | None = doc("When its first input was claimed.")
    completed_at: datetime | None = doc("When it ended.")
    error_message: str | None = doc("For a job that failed, the input and the cause.")
    total: int = doc("Its inputs: pending, running, done and failed together.")
    pending: int = doc("Inputs that wait for a worker or for a retry.")
    running: int = doc("Inputs that a worker holds.")
    done: int = doc("Inputs that have a file.")
    failed: int = doc("Inputs in the DLQ.")
    files_generated: int = doc("Files that this job wrote.")
    files_reused: int = doc("Files that it took from earlier jobs.")
    format: FileFormat = doc("The kind of its files.")
    force: bool = doc("Whether it generates every file anew.")


@strawberry.type(description="The backlog of export work.")
class ExportQueue:
    pending: int = doc("Inputs of active jobs that wait for a worker.")
    running: int = doc("Inputs that a worker holds.")
    retrying: int = doc("Inputs of active jobs that wait for a retry.")
    dead_letters: int = doc("Inputs in the DLQ, but for those of cancelled jobs.")
    oldest_job_seconds: float = doc("The age of the oldest active job; 0 if there is none.")
