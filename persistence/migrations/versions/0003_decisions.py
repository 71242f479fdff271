"""Decision events and the rules they matched."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "transactions",
        sa.Column("transaction_id", sa.Text(collation="C"), nullable=False),
        sa.Column("event_version", sa.Text(), nullable=False),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("produced_at", sa.DateTime(timezone=True)),
        sa.Column("card_id", sa.Text(collation="C"), nullable=False),
        sa.Column("card_last4", sa.Text()),
        sa.Column("card_network", sa.Text()),
        sa.Column("amount", sa.Numeric(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("country", sa.Text(), nullable=False),
        sa.Column("merchant_id", sa.Text(collation="C")),
        sa.Column("mcc", sa.Text()),
        sa.Column("ip", sa.Text()),
        sa.Column("decision", sa.Text(collation="C")),
        sa.Column("decision_reason", sa.Text()),
        sa.Column("trace_id", sa.Text()),
        sa.Column("raw_payload", postgresql.JSONB()),
        sa.Column("ingestion_source", sa.Text(), nullable=False),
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
        sa.CheckConstraint("(decision IS NULL) = (decision_reason IS NULL)", name="ck_has_reason"),
        sa.PrimaryKeyConstraint("transaction_id"),
    )
    op.create_index(
        "ix_transactions_card", "transactions", ["card_id", "occurred_at", "transaction_id"]
    )
    op.create_index(
        "ix_transactions_decision", "transactions", ["decision", "occurred_at", "transaction_id"]
    )
    op.create_index(
        "ix_transactions_merchant", "transactions", ["merchant_id", "occurred_at", "transaction_id"]
    )
    op.create_index("ix_transactions_time", "transactions", ["occurred_at", "transaction_id"])
    op.create_table(
        "transaction_rule_matches",
        sa.Column("transaction_id", sa.Text(collation="C"), nullable=False),
        sa.Column("rule_id", sa.Text(collation="C"), nullable=False),
        sa.Column("rule_version", sa.Integer(), nullable=False),
        sa.Column("priority", sa.Integer()),
        sa.Column("matched_at", sa.DateTime(timezone=True)),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["transaction_id"], ["transactions.transaction_id"], ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("transaction_id", "rule_id", "rule_version"),
    )
    op.create_index(
        "ix_rule_matches_rule",
        "transaction_rule_matches",
        ["rule_id", "occurred_at", "transaction_id"],
    )
