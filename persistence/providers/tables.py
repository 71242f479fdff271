from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ARRAY, JSON, BigInteger, CheckConstraint, Index, Integer, UniqueConstraint
from sqlmodel import Field, SQLModel

from persistence.columns import column, moment, one_of, serial, text

_KEY = ("tenant_id", "provider_name", "capability")


class Keyed(SQLModel):
    tenant_id: str = text()
    provider_name: str = text()
    capability: str = text()


class PrimaryKeyed(SQLModel):
    tenant_id: str = text(primary_key=True)
    provider_name: str = text(primary_key=True)
    capability: str = text(primary_key=True)


class QuotaStateRow(Keyed, table=True):
    """One window of one quota. The tenant is `*` where all tenants share it."""

    __tablename__ = "provider_quota_states"
    __table_args__ = (
        UniqueConstraint(*_KEY, "window_start", name="uq_provider_quota_window"),
        Index("ix_provider_quota_window_end", "tenant_id", "window_end"),
        CheckConstraint("used_count >= 0 AND remaining_count >= 0", name="ck_quota_counts"),
    )

    id: int = serial(primary_key=True)
    window_start: datetime = moment()
    window_end: datetime = moment()
    limit_count: int
    used_count: int
    remaining_count: int
    last_granted: int = column(Integer(), "0")
    last_exhausted_at: datetime | None = moment()
    updated_at: datetime = moment("now()")


class QuotaOverrideRow(PrimaryKeyed, table=True):
    __tablename__ = "provider_quota_overrides"

    limit_count: int
    window_seconds: int


class HealthStateRow(Keyed, table=True):
    __tablename__ = "provider_health_states"
    __table_args__ = (
        UniqueConstraint(*_KEY, name="uq_provider_health"),
        Index("ix_provider_health_breaker", "tenant_id", "breaker_state"),
        CheckConstraint("breaker_state IN ('closed', 'open', 'half_open')", name="ck_breaker"),
    )

    id: int = serial(primary_key=True)
    breaker_state: str = text("'closed'")
    consecutive_failures: int = column(Integer(), "0")
    open_until: datetime | None = moment()
    reset_at: datetime | None = moment()
    success_rate_1h: float | None
    p95_latency_ms_1h: int | None
    last_error_code: str | None = text()
    last_error_at: datetime | None = moment()
    last_success_at: datetime | None = moment()
    updated_at: datetime = moment("now()")


class OpenBreakerRow(PrimaryKeyed, table=True):
    """A breaker that is not closed, in a process that was alive at `seen_at`."""

    __tablename__ = "provider_open_breakers"

    process_id: UUID = Field(primary_key=True)
    open_until: datetime = moment()
    seen_at: datetime = moment()


class MinuteRow(PrimaryKeyed, table=True):
    """One minute's Tally, summed over all processes."""

    __tablename__ = "provider_health_minutes"

    minute: datetime = moment(primary_key=True)
    attempts: int = column(BigInteger())
    successes: int = column(BigInteger())
    latencies: list[int] = column(ARRAY(Integer))


class TaskExecutionRow(Keyed, table=True):
    """One idempotency key of a Celery provider task."""

    __tablename__ = "task_executions"
    __table_args__ = (
        UniqueConstraint(*_KEY, "operation", "idempotency_key", name="uq_task_execution_key"),
        Index("ix_task_executions_expiry", "expires_at"),
    )

    id: UUID = Field(primary_key=True)
    operation: str = text()
    idempotency_key: str = text()
    result: dict[str, Any] | None = column(JSON())  # JSONB would refuse a NUL and reorder keys
    updated_at: datetime = moment("now()")
    expires_at: datetime = moment("now()")
    open_runs: int = column(Integer(), "0")


class ExecutionMetricRow(Keyed, table=True):
    __tablename__ = "provider_execution_metrics"
    __table_args__ = (
        Index("ix_provider_metrics_provider", *_KEY, "created_at"),
        Index("ix_provider_metrics_outcome", "tenant_id", "outcome", "created_at"),
        Index("ix_provider_metrics_correlation", "correlation_id"),
        Index("ix_provider_metrics_newest", "tenant_id", "created_at", "id"),
        Index(
            "ix_provider_metrics_task",
            "task_execution_id",
            postgresql_where="task_execution_id IS NOT NULL",
        ),
        one_of("outcome", "success", "retry", "failed", "dead_letter"),
    )

    id: int = serial(primary_key=True)
    task_execution_id: UUID | None = Field(foreign_key="task_executions.id")
    operation: str = text()
    idempotency_key: str | None = text()
    correlation_id: str = text()
    attempt_number: int
    max_attempts: int
    duration_ms: int
    timeout_budget_ms: int
    outcome: str = text()
    reason_code: str | None = text()
    retryable: bool
    http_status: int | None
    created_at: datetime = moment("now()")
