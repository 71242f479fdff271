"""Export jobs, their inputs and files, and the built-in constituents."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "export_artifact",
        sa.Column("index_key", sa.Text(), nullable=False),
        sa.Column("effective_date", sa.Integer(), nullable=False),
        sa.Column("asof_indicator", sa.Text(), nullable=False),
        sa.Column("artifact_id", sa.Uuid(), nullable=False),
        sa.Column("s3_path", sa.Text(), nullable=False),
        sa.Column("source_job_id", sa.Uuid(), nullable=False),
        sa.Column(
            "generated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("artifact_id"),
    )
    op.create_index("ix_artifact_generated_at", "export_artifact", ["generated_at"])
    op.create_index(
        "ux_artifact_key",
        "export_artifact",
        ["index_key", "effective_date", "asof_indicator"],
        unique=True,
    )
    op.create_table(
        "export_job",
        sa.Column("job_id", sa.Uuid(), nullable=False),
        sa.Column("job_key", sa.Text(), nullable=False),
        sa.Column("job_number", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column(
            "requested_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("completed_at", sa.DateTime(timezone=True)),
        sa.Column("total_inputs", sa.Integer(), nullable=False),
        sa.Column("files_reused", sa.Integer()),
        sa.Column("error_message", sa.Text()),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("fingerprint", sa.Text()),
        sa.CheckConstraint(
            "status IN ('SUBMITTED', 'RUNNING', 'COMPLETED', 'FAILED', 'CANCELLED')",
            name="ck_status",
        ),
        sa.PrimaryKeyConstraint("job_id"),
        sa.UniqueConstraint("idempotency_key"),
        sa.UniqueConstraint("job_key"),
        sa.UniqueConstraint("job_number"),
    )
    op.create_index(
        "ix_export_job_active",
        "export_job",
        ["job_number"],
        postgresql_where=sa.text("status IN ('SUBMITTED', 'RUNNING')"),
    )
    op.create_index("ix_export_job_requested_at", "export_job", ["requested_at"])
    op.create_index("ix_export_job_status", "export_job", ["status", "job_number"])
    op.create_table(
        "index_snapshot",
        sa.Column("index_key", sa.Text(), nullable=False),
        sa.Column("effective_date", sa.Integer(), nullable=False),
        sa.Column("asof_indicator", sa.Text(), nullable=False),
        sa.Column("snapshot_id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column(
            "loaded_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
        ),
        sa.PrimaryKeyConstraint("snapshot_id"),
        sa.UniqueConstraint(
            "index_key", "effective_date", "asof_indicator", name="uq_snapshot_key"
        ),
    )
    op.create_table(
        "export_job_input",
        sa.Column("index_key", sa.Text(), nullable=False),
        sa.Column("effective_date", sa.Integer(), nullable=False),
        sa.Column("asof_indicator", sa.Text(), nullable=False),
        sa.Column("input_id", sa.Uuid(), nullable=False),
        sa.Column("job_id", sa.Uuid(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("attempt_count", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("next_retry_at", sa.DateTime(timezone=True)),
        sa.Column("s3_path", sa.Text()),
        sa.Column("is_reused", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.Column("error_message", sa.Text()),
        sa.Column("lease_owner", sa.Text()),
        sa.Column("lease_until", sa.DateTime(timezone=True)),
        sa.Column("lease_token", sa.Uuid()),
        sa.Column("expired_leases", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("runs_alone", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.CheckConstraint("status <> 'RUNNING' OR lease_until IS NOT NULL", name="ck_leased"),
        sa.CheckConstraint("status <> 'SUCCEEDED' OR s3_path IS NOT NULL", name="ck_has_file"),
        sa.CheckConstraint(
            "status IN ('PENDING', 'RUNNING', 'RETRY_WAIT', 'SUCCEEDED', 'DLQ')", name="ck_status"
        ),
        sa.ForeignKeyConstraint(
            ["job_id"],
            ["export_job.job_id"],
        ),
        sa.PrimaryKeyConstraint("input_id"),
        sa.UniqueConstraint(
            "job_id", "index_key", "effective_date", "asof_indicator", name="uq_input_key"
        ),
        sa.UniqueConstraint("job_id", "position", name="uq_input_position"),
    )
    op.create_index(
        "ix_input_alone",
        "export_job_input",
        ["job_id"],
        postgresql_where=sa.text("runs_alone AND status IN ('PENDING', 'RETRY_WAIT')"),
    )
    op.create_index(
        "ix_input_dlq",
        "export_job_input",
        ["job_id", "position"],
        postgresql_where=sa.text("status = 'DLQ'"),
    )
    op.create_index(
        "ix_input_polling",
        "export_job_input",
        [
            "job_id",
            "runs_alone",
            sa.literal_column("COALESCE(next_retry_at, '-infinity'::timestamp with time zone)"),
            "position",
        ],
        postgresql_where=sa.text("status IN ('PENDING', 'RETRY_WAIT')"),
    )
    op.create_index(
        "ix_input_running",
        "export_job_input",
        ["job_id"],
        postgresql_where=sa.text("status = 'RUNNING'"),
    )
    op.create_table(
        "index_constituent",
        sa.Column("snapshot_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("symbol", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("sector", sa.Text()),
        sa.Column("price", sa.Numeric()),
        sa.Column("shares", sa.Numeric()),
        sa.Column("market_cap", sa.Numeric()),
        sa.Column("weight", sa.Numeric()),
        sa.ForeignKeyConstraint(
            ["snapshot_id"], ["index_snapshot.snapshot_id"], ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("snapshot_id", "position"),
    )
