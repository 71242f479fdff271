"""Rows belong to a dataset, which never changes. A run points to one dataset for each table."""

from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from sqlalchemy import BigInteger, Boolean, CheckConstraint, Index
from sqlalchemy import text as sql
from sqlalchemy.dialects.postgresql import JSONB
from sqlmodel import Field, SQLModel

from persistence.columns import column, identity, key_text, text, timestamp


class RunRow(SQLModel, table=True):
    """One publication of a tenant's tables. It is active until `ended_at` is set."""

    __tablename__ = "pfill_run"
    __table_args__ = (
        Index("ix_pfill_run_history", "tenant_id", "run_number"),
        Index(
            "ux_pfill_run_active",
            "tenant_id",
            unique=True,
            postgresql_where=sql("ended_at IS NULL"),
        ),
        Index("ix_pfill_run_unpurged", "tenant_id", postgresql_where=sql("NOT purged")),
        CheckConstraint(
            "(ended_at IS NOT NULL) = (status IN ('Complete', 'Failed', 'Cancelled'))",
            name="ck_ended",
        ),
    )

    run_id: UUID = Field(primary_key=True)
    run_number: int = identity()
    tenant_id: str = text()
    status: str = text()
    created_at: datetime = timestamp("now()")
    updated_at: datetime = timestamp("now()")
    ended_at: datetime | None = timestamp()
    failure_step: str | None = text()
    failure_message: str | None = text()
    row_counts: dict[str, int] = column(JSONB(), "'{}'")
    # A retired run is no longer served. After a grace period it is purged, and loses its datasets.
    retired_at: datetime | None = timestamp()
    purged: bool = column(Boolean(), "false")


class DatasetRow(SQLModel, table=True):
    """One upload of a table, or one derived report. Several runs may share it."""

    __tablename__ = "pfill_dataset"

    dataset_id: int = identity(primary_key=True)
    tenant_id: str = text()
    table_name: str = text()


class RunDatasetRow(SQLModel, table=True):
    """The dataset that a run uses for one table."""

    __tablename__ = "pfill_run_dataset"

    run_id: UUID = Field(primary_key=True, foreign_key="pfill_run.run_id", ondelete="CASCADE")
    table_name: str = text(primary_key=True)
    dataset_id: int = column(BigInteger(), foreign_key="pfill_dataset.dataset_id", index=True)
    row_count: int


class InDataset(SQLModel):
    """The columns that every row of a dataset has.

    There is no foreign key, because checking one for every row would double the time of an upload.
    """

    dataset_id: int = column(BigInteger(), primary_key=True)
    tenant_id: str = text()


class OfLoan(InDataset):
    loan_id: str = key_text(primary_key=True)


class Uploaded(SQLModel):
    """A row that came from a file. Error messages give its number in that file."""

    source_row: int


class LoanRow(Uploaded, OfLoan, table=True):
    __tablename__ = "pfill_loans"

    loan_amount: Decimal
    note_rate: Decimal
    pool_name: str | None = text()
    trade_id: str | None = key_text()


class TradeRow(Uploaded, InDataset, table=True):
    __tablename__ = "pfill_trades"

    trade_id: str = key_text(primary_key=True)
    target_amount: Decimal
    tolerance_amount: Decimal | None
    settlement_date: date | None
    instrument: str | None = text()


class CashMarketRow(Uploaded, OfLoan, table=True):
    __tablename__ = "pfill_cash_market_map"

    cash_market: str = key_text(primary_key=True)
    price: Decimal | None
    trade_id: str | None = key_text()


class Allocation(OfLoan):
    trade_id: str = key_text()
    pool_name: str | None = text()
    price: Decimal | None
    carry_cost: Decimal | None
    prx_plus_carry: Decimal | None


class GuideRow(Uploaded, Allocation, table=True):
    __tablename__ = "pfill_guide"


class CandidateRow(Uploaded, OfLoan, table=True):
    __tablename__ = "pfill_pool_candidates"

    trade_id: str = key_text(primary_key=True)
    price: Decimal | None
    prx_plus_carry: Decimal | None
    rank: int | None


class KickoutRow(Uploaded, OfLoan, table=True):
    __tablename__ = "pfill_kickouts"

    top_trade_id: str = key_text(primary_key=True)
    reason: str | None = text()


class GuideReportRow(Allocation, table=True):
    __tablename__ = "pfill_guide_report"

    loan_amount: Decimal
    note_rate: Decimal


class RecapRow(InDataset, table=True):
    __tablename__ = "pfill_recap"

    trade_id: str = key_text(primary_key=True)
    rate: Decimal = Field(primary_key=True)
    loan_count: int
    allocated_amount: Decimal
    target_amount: Decimal
    total_allocated: Decimal
    remainder: Decimal
    within_tolerance: bool


class PoolingGuideRow(OfLoan, table=True):
    __tablename__ = "pfill_pooling_guide"
    __table_args__ = (
        Index(
            "ix_pfill_switching",
            "dataset_id",
            "loan_id",
            postgresql_where=sql("pool_action = 'Switching'"),
        ),
    )

    loan_amount: Decimal
    note_rate: Decimal
    source_trade_id: str | None = text()
    source_pool_name: str | None = text()
    target_trade_id: str | None = text()
    target_pool_name: str | None = text()
    pool_action: str = text()
