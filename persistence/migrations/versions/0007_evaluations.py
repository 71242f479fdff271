"""A transaction may be evaluated more than once, and events say more about their rules."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    # A nullable column without a default is added without reading or rewriting any row.
    for name in ("evaluation_type", "ruleset_key", "ruleset_version", "risk_level"):
        op.add_column("transactions", sa.Column(name, sa.Text()))
    for name in ("rule_name", "rule_type", "rule_action", "severity", "reason_code"):
        op.add_column("transaction_rule_matches", sa.Column(name, sa.Text()))
    op.create_table(
        "transaction_evaluations",
        sa.Column("transaction_id", sa.Text(collation="C"), nullable=False),
        sa.Column("evaluation_type", sa.Text(collation="C"), nullable=False),
        sa.Column("occurred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decision", sa.Text()),
        sa.Column("decision_reason", sa.Text()),
        sa.Column("ruleset_key", sa.Text()),
        sa.Column("ruleset_version", sa.Text()),
        sa.Column("risk_level", sa.Text()),
        sa.ForeignKeyConstraint(
            ["transaction_id"], ["transactions.transaction_id"], ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("transaction_id", "evaluation_type"),
    )
