"""PowerFill runs, their tables and the derived reports."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "pfill_cash_market_map",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("source_row", sa.Integer(), nullable=False),
        sa.Column("cash_market", sa.Text(collation="C"), nullable=False),
        sa.Column("price", sa.Numeric()),
        sa.Column("trade_id", sa.Text(collation="C")),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id", "cash_market"),
    )
    op.create_table(
        "pfill_dataset",
        sa.Column("dataset_id", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("dataset_id"),
    )
    op.create_table(
        "pfill_guide",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("trade_id", sa.Text(collation="C"), nullable=False),
        sa.Column("pool_name", sa.Text()),
        sa.Column("price", sa.Numeric()),
        sa.Column("carry_cost", sa.Numeric()),
        sa.Column("prx_plus_carry", sa.Numeric()),
        sa.Column("source_row", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id"),
    )
    op.create_table(
        "pfill_guide_report",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("trade_id", sa.Text(collation="C"), nullable=False),
        sa.Column("pool_name", sa.Text()),
        sa.Column("price", sa.Numeric()),
        sa.Column("carry_cost", sa.Numeric()),
        sa.Column("prx_plus_carry", sa.Numeric()),
        sa.Column("loan_amount", sa.Numeric(), nullable=False),
        sa.Column("note_rate", sa.Numeric(), nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id"),
    )
    op.create_table(
        "pfill_kickouts",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("source_row", sa.Integer(), nullable=False),
        sa.Column("top_trade_id", sa.Text(collation="C"), nullable=False),
        sa.Column("reason", sa.Text()),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id", "top_trade_id"),
    )
    op.create_table(
        "pfill_loans",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("source_row", sa.Integer(), nullable=False),
        sa.Column("loan_amount", sa.Numeric(), nullable=False),
        sa.Column("note_rate", sa.Numeric(), nullable=False),
        sa.Column("pool_name", sa.Text()),
        sa.Column("trade_id", sa.Text(collation="C")),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id"),
    )
    op.create_table(
        "pfill_pool_candidates",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("source_row", sa.Integer(), nullable=False),
        sa.Column("trade_id", sa.Text(collation="C"), nullable=False),
        sa.Column("price", sa.Numeric()),
        sa.Column("prx_plus_carry", sa.Numeric()),
        sa.Column("rank", sa.Integer()),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id", "trade_id"),
    )
    op.create_table(
        "pfill_pooling_guide",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("loan_id", sa.Text(collation="C"), nullable=False),
        sa.Column("loan_amount", sa.Numeric(), nullable=False),
        sa.Column("note_rate", sa.Numeric(), nullable=False),
        sa.Column("source_trade_id", sa.Text()),
        sa.Column("source_pool_name", sa.Text()),
        sa.Column("target_trade_id", sa.Text()),
        sa.Column("target_pool_name", sa.Text()),
        sa.Column("pool_action", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "loan_id"),
    )
    op.create_index(
        "ix_pfill_switching",
        "pfill_pooling_guide",
        ["dataset_id", "loan_id"],
        postgresql_where=sa.text("pool_action = 'Switching'"),
    )
    op.create_table(
        "pfill_recap",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("trade_id", sa.Text(collation="C"), nullable=False),
        sa.Column("rate", sa.Numeric(), nullable=False),
        sa.Column("loan_count", sa.Integer(), nullable=False),
        sa.Column("allocated_amount", sa.Numeric(), nullable=False),
        sa.Column("target_amount", sa.Numeric(), nullable=False),
        sa.Column("total_allocated", sa.Numeric(), nullable=False),
        sa.Column("remainder", sa.Numeric(), nullable=False),
        sa.Column("within_tolerance", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "trade_id", "rate"),
    )
    op.create_table(
        "pfill_run",
        sa.Column("run_id", sa.Uuid(), nullable=False),
        sa.Column("run_number", sa.BigInteger(), sa.Identity(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("ended_at", sa.DateTime(timezone=True)),
        sa.Column("failure_step", sa.Text()),
        sa.Column("failure_message", sa.Text()),
        sa.Column("row_counts", postgresql.JSONB(), server_default=sa.text("'{}'"), nullable=False),
        sa.Column("retired_at", sa.DateTime(timezone=True)),
        sa.Column("purged", sa.Boolean(), server_default=sa.text("false"), nullable=False),
        sa.CheckConstraint(
            "(ended_at IS NOT NULL) = (status IN ('Complete', 'Failed', 'Cancelled'))",
            name="ck_ended",
        ),
        sa.PrimaryKeyConstraint("run_id"),
    )
    op.create_index("ix_pfill_run_history", "pfill_run", ["tenant_id", "run_number"])
    op.create_index(
        "ix_pfill_run_unpurged", "pfill_run", ["tenant_id"], postgresql_where=sa.text("NOT purged")
    )
    op.create_index(
        "ux_pfill_run_active",
        "pfill_run",
        ["tenant_id"],
        unique=True,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
    op.create_table(
        "pfill_trades",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("tenant_id", sa.Text(), nullable=False),
        sa.Column("source_row", sa.Integer(), nullable=False),
        sa.Column("trade_id", sa.Text(collation="C"), nullable=False),
        sa.Column("target_amount", sa.Numeric(), nullable=False),
        sa.Column("tolerance_amount", sa.Numeric()),
        sa.Column("settlement_date", sa.Date()),
        sa.Column("instrument", sa.Text()),
        sa.PrimaryKeyConstraint("dataset_id", "trade_id"),
    )
    op.create_table(
        "pfill_run_dataset",
        sa.Column("run_id", sa.Uuid(), nullable=False),
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["pfill_dataset.dataset_id"],
        ),
        sa.ForeignKeyConstraint(["run_id"], ["pfill_run.run_id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("run_id", "table_name"),
    )
    op.create_index(op.f("ix_pfill_run_dataset_dataset_id"), "pfill_run_dataset", ["dataset_id"])
    op.execute(
        """CREATE FUNCTION pfill_dataset_of(run uuid, name text) RETURNS bigint
        LANGUAGE sql STABLE PARALLEL SAFE AS
        'SELECT dataset_id FROM pfill_run_dataset WHERE run_id = run AND table_name = name'"""
    )
    op.execute(
        """CREATE VIEW pfill_existing_disposition AS
        SELECT tenant_id, dataset_id, loan_id, trade_id, pool_name, loan_amount, note_rate
        FROM pfill_loans WHERE trade_id IS NOT NULL"""
    )
