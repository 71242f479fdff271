from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ARRAY, JSON, BigInteger, CheckConstraint, Index, Integer, UniqueConstraint
from sqlmodel import Field, SQLModel

from persistence.columns import column, identity, one_of, text, timestamp

_KEY = ("tenant_id", "provider_name", "capability")


class ProviderColumns(SQLModel):
    """The columns of a ProviderKey, for a table that has another primary key."""

    tenant_id: str = text()
    provider_name: str = text()
    capability: str = text()


class ProviderPrimaryKey(SQLModel):
    """The columns of a ProviderKey, as the start of a table's primary key."""

    tenant_id: str = text(primary_key=True)
    provider_name: str = text(primary_key=True)
    capability: str = text(primary_key=True)


class QuotaStateRow(ProviderColumns, table=True):
    """One window of one quota. The tenant is `*` where all tenants share it."""

    __tablename__ = "provider_quota_states"
    __table_args__ = (
        UniqueConstraint(*_KEY, "window_start", name="uq_provider_quota_window"),
        Index("ix_provider_quota_window_end", "tenant_id", "window_end"),
        CheckConstraint("used_count >= 0 AND remaining_count >= 0", name="ck_quota_counts"),
    )

    id: int = identity(primary_key=True)
    window_start: datetime = timestamp()
    window_end: datetime = timestamp()
    limit_count: int
    used_count: int
    remaining_count: int
    # How many units the latest reservation got. It is how that statement returns its result.
    last_granted: int = column(Integer(), "0")
    last_exhausted_at: datetime | None = timestamp()
    updated_at: datetime = timestamp("now()")


class QuotaOverrideRow(ProviderPrimaryKey, table=True):
    """A quota that an operator set at run time, in place of the configured one."""

    __tablename__ = "provider_quota_overrides"

    limit_count: int
    window_seconds: int


class HealthStateRow(ProviderColumns, table=True):
    """The latest health of one provider for one tenant, which all processes write to."""

    __tablename__ = "provider_health_states"
    __table_args__ = (
        UniqueConstraint(*_KEY, name="uq_provider_health"),
        Index("ix_provider_health_breaker", "tenant_id", "breaker_state"),
        CheckConstraint("breaker_state IN ('closed', 'open', 'half_open')", name="ck_breaker"),
    )

    id: int = identity(primary_key=True)
    breaker_state: str = text("'closed'")
    consecutive_failures: int = column(Integer(), "0")
    open_until: datetime | None = timestamp()
    # When an operator last reset the breaker. Each process closes its own on seeing this.
    reset_at: datetime | None = timestamp()
    success_rate_1h: float | None
    p95_latency_ms_1h: int | None
    last_error_code: str | None = text()
    last_error_at: datetime | None = timestamp()
    last_success_at: datetime | None = timestamp()
    updated_at: datetime = timestamp("now()")


class OpenBreakerRow(ProviderPrimaryKey, table=True):
    """A breaker that is not closed, in a process that was alive at `seen_at`."""

    __tablename__ = "provider_open_breakers"

    process_id: UUID = Field(primary_key=True)
    open_until: datetime = timestamp()
    seen_at: datetime = timestamp()


class TallyColumns(ProviderPrimaryKey):
    """The columns of a Tally."""

    attempts: int = column(BigInteger())
    successes: int = column(BigInteger())
    latencies: list[int] = column(ARRAY(Integer))


class MinuteRow(TallyColumns, table=True):
    """One minute's attempts and latencies, summed over all processes."""

    __tablename__ = "provider_health_minutes"
    __table_args__ = (
        Index("ix_provider_health_minutes_tenant", "tenant_id", "minute"),
        Index("ix_provider_health_minutes_age", "minute"),
    )

    minute: datetime = timestamp(primary_key=True)


class HourRow(TallyColumns, table=True):
    """The same for an hour, so that a chart of a month need not add up every minute."""

    __tablename__ = "provider_health_hours"
    __table_args__ = (
        Index("ix_provider_health_hours_tenant", "tenant_id", "hour"),
        Index("ix_provider_health_hours_age", "hour"),
    )

    hour: datetime = timestamp(primary_key=True)


class TaskExecutionRow(ProviderColumns, table=True):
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
    updated_at: datetime = timestamp("now()")
    expires_at: datetime = timestamp("now()")
    # Claims since the last release. More than one means that a worker never reported back.
    open_runs: int = column(Integer(), "0")


class ExecutionMetricRow(ProviderColumns, table=True):
    """One attempt to call a provider."""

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

    id: int = identity(primary_key=True)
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
    created_at: datetime = timestamp("now()")
