"""Provider execution: quotas, health, attempts and tasks."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "provider_health_minutes",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("minute", sa.DateTime(timezone=True), nullable=False),
        sa.Column("attempts", sa.BigInteger(), nullable=False),
        sa.Column("successes", sa.BigInteger(), nullable=False),
        sa.Column("latencies", sa.ARRAY(sa.Integer()), nullable=False),
        sa.PrimaryKeyConstraint("tenant_id", "provider_name", "capability", "minute"),
    )
    op.create_table(
        "provider_health_states",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("breaker_state", sa.Text(), server_default=sa.text("'closed'"), nullable=False),
        sa.Column(
            "consecutive_failures", sa.Integer(), server_default=sa.text("0"), nullable=False
        ),
        sa.Column("open_until", sa.DateTime(timezone=True)),
        sa.Column("reset_at", sa.DateTime(timezone=True)),
        sa.Column("success_rate_1h", sa.Float()),
        sa.Column("p95_latency_ms_1h", sa.Integer()),
        sa.Column("last_error_code", sa.Text()),
        sa.Column("last_error_at", sa.DateTime(timezone=True)),
        sa.Column("last_success_at", sa.DateTime(timezone=True)),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint("breaker_state IN ('closed', 'open', 'half_open')", name="ck_breaker"),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("tenant_id", "provider_name", "capability", name="uq_provider_health"),
    )
    op.create_index(
        "ix_provider_health_breaker", "provider_health_states", ["tenant_id", "breaker_state"]
    )
    op.create_table(
        "provider_open_breakers",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("process_id", sa.Uuid(), nullable=False),
        sa.Column("open_until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("tenant_id", "provider_name", "capability", "process_id"),
    )
    op.create_table(
        "provider_quota_overrides",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("limit_count", sa.Integer(), nullable=False),
        sa.Column("window_seconds", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("tenant_id", "provider_name", "capability"),
    )
    op.create_table(
        "provider_quota_states",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("window_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("window_end", sa.DateTime(timezone=True), nullable=False),
        sa.Column("limit_count", sa.Integer(), nullable=False),
        sa.Column("used_count", sa.Integer(), nullable=False),
        sa.Column("remaining_count", sa.Integer(), nullable=False),
        sa.Column("last_granted", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("last_exhausted_at", sa.DateTime(timezone=True)),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint("used_count >= 0 AND remaining_count >= 0", name="ck_quota_counts"),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint(
            "tenant_id",
            "provider_name",
            "capability",
            "window_start",
            name="uq_provider_quota_window",
        ),
    )
    op.create_index(
        "ix_provider_quota_window_end", "provider_quota_states", ["tenant_id", "window_end"]
    )
    op.create_table(
        "task_executions",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("operation", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=False),
        sa.Column("result", postgresql.JSONB()),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint(
            "tenant_id",
            "provider_name",
            "capability",
            "operation",
            "idempotency_key",
            name="uq_task_execution_key",
        ),
    )
    op.create_table(
        "provider_execution_metrics",
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("provider_name", sa.Text(), nullable=False),
        sa.Column("capability", sa.Text(), nullable=False),
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("task_execution_id", sa.Uuid()),
        sa.Column("operation", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("correlation_id", sa.Text(), nullable=False),
        sa.Column("attempt_number", sa.Integer(), nullable=False),
        sa.Column("max_attempts", sa.Integer(), nullable=False),
        sa.Column("duration_ms", sa.Integer(), nullable=False),
        sa.Column("timeout_budget_ms", sa.Integer(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("reason_code", sa.Text()),
        sa.Column("retryable", sa.Boolean(), nullable=False),
        sa.Column("http_status", sa.Integer()),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint(
            "outcome IN ('success', 'retry', 'failed', 'dead_letter')", name="ck_outcome"
        ),
        sa.ForeignKeyConstraint(
            ["task_execution_id"],
            ["task_executions.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "ix_provider_metrics_correlation", "provider_execution_metrics", ["correlation_id"]
    )
    op.create_index(
        "ix_provider_metrics_newest",
        "provider_execution_metrics",
        ["tenant_id", "created_at", "id"],
    )
    op.create_index(
        "ix_provider_metrics_outcome",
        "provider_execution_metrics",
        ["tenant_id", "outcome", "created_at"],
    )
    op.create_index(
        "ix_provider_metrics_provider",
        "provider_execution_metrics",
        ["tenant_id", "provider_name", "capability", "created_at"],
    )
