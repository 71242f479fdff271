from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    CheckConstraint,
    ForeignKeyConstraint,
    Index,
    Integer,
    Text,
    UniqueConstraint,
)
from sqlalchemy import text as sql
from sqlmodel import Field, SQLModel

from persistence.columns import column, identity, one_of, text, timestamp

_KEY = ("index_key", "effective_date", "asof_indicator")
_WAITING = "status IN ('PENDING', 'RETRY_WAIT')"


class InputKeyColumns(SQLModel):
    """The columns of an InputKey."""

    index_key: str = text()
    effective_date: int
    asof_indicator: str = text()


class JobRow(SQLModel, table=True):
    """One request for a set of files."""

    __tablename__ = "export_job"
    __table_args__ = (
        Index("ix_export_job_status", "status", "job_number"),
        Index("ix_export_job_requested_at", "requested_at"),
        Index("ix_export_job_completed_at", "completed_at"),
        Index(
            "ix_export_job_active",
            "job_number",
            postgresql_where=sql("status IN ('SUBMITTED', 'RUNNING')"),
        ),
        Index(
            "ix_export_job_smallest",
            sql("COALESCE(inputs_left, total_inputs)"),
            "job_number",
            postgresql_where=sql("status IN ('SUBMITTED', 'RUNNING')"),
        ),
        one_of("status", "SUBMITTED", "RUNNING", "COMPLETED", "FAILED", "CANCELLED"),
    )

    job_id: UUID = Field(primary_key=True)
    job_key: str = text(unique=True)
    job_number: int = identity(unique=True)
    status: str = text()
    requested_at: datetime = timestamp("now()")
    started_at: datetime | None = timestamp()
    completed_at: datetime | None = timestamp()
    total_inputs: int
    files_reused: int | None  # This is null until the job ends.
    error_message: str | None = text()
    idempotency_key: str | None = text(unique=True)
    # This identifies the inputs, to tell a repeated request from another with the same key.
    fingerprint: str | None = text()
    format: str = text("'csv'")
    force: bool = column(Boolean(), "false")
    dropped_count: int = column(Integer(), "0")
    # How many inputs were waiting a few seconds ago. It is null until they are first counted.
    inputs_left: int | None


class InputRow(InputKeyColumns, table=True):
    """One file of a job. These rows are the queue that workers claim from.

    `lease_until` is in no index, so that renewing a lease is a cheap update in place.

    Two triggers, from migration 0008, serve operators who work in SQL. One gives a position to a
    row that is inserted without one, and the other reopens a job whose dead letters are reset.
    """

    __tablename__ = "export_job_input"
    __table_args__ = (
        UniqueConstraint("job_id", *_KEY, name="uq_input_key"),
        UniqueConstraint("job_id", "position", name="uq_input_position"),
        Index(
            "ix_input_polling",
            "job_id",
            "runs_alone",
            sql("COALESCE(next_retry_at, '-infinity'::timestamp with time zone)"),
            "position",
            postgresql_where=sql(_WAITING),
        ),
        Index("ix_input_running", "job_id", postgresql_where=sql("status = 'RUNNING'")),
        Index("ix_input_dlq", "job_id", "position", postgresql_where=sql("status = 'DLQ'")),
        Index("ix_input_alone", "job_id", postgresql_where=sql(f"runs_alone AND {_WAITING}")),
        one_of("status", "PENDING", "RUNNING", "RETRY_WAIT", "SUCCEEDED", "DLQ"),
        CheckConstraint("status <> 'RUNNING' OR lease_until IS NOT NULL", name="ck_leased"),
        CheckConstraint("status <> 'SUCCEEDED' OR s3_path IS NOT NULL", name="ck_has_file"),
    )

    input_id: UUID = Field(primary_key=True)
    job_id: UUID = Field(foreign_key="export_job.job_id")
    position: int
    status: str = text()
    attempt_count: int = column(Integer(), "0")
    next_retry_at: datetime | None = timestamp()
    s3_path: str | None = text()
    is_reused: bool = column(Boolean(), "false")
    error_message: str | None = text()
    lease_owner: str | None = text()
    lease_until: datetime | None = timestamp()
    # Each claim sets a new token, and a worker's writes count only while its token is here.
    lease_token: UUID | None
    expired_leases: int = column(Integer(), "0")
    # This is set when the input is suspected of crashing workers.
    runs_alone: bool = column(Boolean(), "false")


class DroppedInputRow(InputKeyColumns, table=True):
    """A failed input that a re-drive took out of its job."""

    __tablename__ = "export_dropped_input"

    job_id: UUID = Field(primary_key=True, foreign_key="export_job.job_id", ondelete="CASCADE")
    position: int = Field(primary_key=True)
    error_message: str | None = text()
    dropped_at: datetime = timestamp("now()")


class ArtifactRow(InputKeyColumns, table=True):
    """The latest CSV file for a key, which later jobs may reuse."""

    __tablename__ = "export_artifact"
    __table_args__ = (
        Index("ux_artifact_key", *_KEY, unique=True),
        Index("ix_artifact_generated_at", "generated_at"),
    )

    artifact_id: UUID = Field(primary_key=True)
    s3_path: str = text()
    source_job_id: UUID
    generated_at: datetime = timestamp("now()")
    # The digest of the Recipe that made the file. It is null for a file of version 0.1.
    recipe: str | None = text()


class OtherArtifactRow(SQLModel, table=True):
    """The latest file for a key in a format other than CSV.

    These have a table of their own because `export_artifact` must keep its one row for each key:
    operators' SQL, and workers that are not yet upgraded, upsert on that key.
    """

    __tablename__ = "export_other_artifact"

    index_key: str = text(primary_key=True)
    effective_date: int = Field(primary_key=True)
    asof_indicator: str = text(primary_key=True)
    format: str = text(primary_key=True)
    s3_path: str = text()
    source_job_id: UUID
    generated_at: datetime = timestamp("now()")
    recipe: str = text()


class FirstRecipeRow(SQLModel, table=True):
    """One row: the recipe that files with none of their own are taken to have been made by."""

    __tablename__ = "export_first_recipe"
    __table_args__ = (CheckConstraint("only_row", name="ck_only_row"),)

    only_row: bool = column(Boolean(), "true", primary_key=True)
    recipe: str = text()


class SnapshotRow(InputKeyColumns, table=True):
    """The rows that `crossdock index load` last stored for a key."""

    __tablename__ = "index_snapshot"
    __table_args__ = (UniqueConstraint(*_KEY, name="uq_snapshot_key"),)

    snapshot_id: int = identity(primary_key=True)
    loaded_at: datetime = timestamp("now()")
    # These are the headers of the columns that follow the usual ones. It is null if there are none.
    kept_columns: list[str] | None = column(ARRAY(Text))


class ConstituentRow(SQLModel, table=True):
    """One row of a snapshot, which the built-in export query reads."""

    __tablename__ = "index_constituent"
    __table_args__ = (
        ForeignKeyConstraint(["snapshot_id"], ["index_snapshot.snapshot_id"], ondelete="CASCADE"),
    )

    snapshot_id: int = column(BigInteger(), primary_key=True)
    position: int = Field(primary_key=True)
    symbol: str = text()
    name: str | None = text()
    sector: str | None = text()
    price: Decimal | None
    shares: Decimal | None
    market_cap: Decimal | None
    weight: Decimal | None
    # This has a value, which may be null, for each of the snapshot's `kept_columns`.
    kept: list[str] | None = column(ARRAY(Text))
