"""Task keys are claimed while they run, and expire."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    now, zero = sa.text("now()"), sa.text("0")
    op.add_column(
        "task_executions",
        sa.Column("expires_at", sa.DateTime(timezone=True), server_default=now, nullable=False),
    )
    op.add_column(
        "task_executions", sa.Column("open_runs", sa.Integer(), server_default=zero, nullable=False)
    )
    op.alter_column("task_executions", "result", type_=sa.JSON(), postgresql_using="result::json")
    op.create_index("ix_task_executions_expiry", "task_executions", ["expires_at"])
    op.create_index(
        "ix_provider_metrics_task",
        "provider_execution_metrics",
        ["task_execution_id"],
        postgresql_where=sa.text("task_execution_id IS NOT NULL"),
    )
