from datetime import datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import BigInteger, CheckConstraint, Index
from sqlalchemy import text as sql
from sqlalchemy.dialects.postgresql import JSONB
from sqlmodel import Field, SQLModel

from persistence.columns import column, key_text, text, timestamp

_NEWEST = ("occurred_at", "transaction_id")


class TransactionRow(SQLModel, table=True):
    """One card transaction, and the decision that was made on it."""

    __tablename__ = "transactions"
    __table_args__ = (
        Index("ix_transactions_time", *_NEWEST),
        Index("ix_transactions_card", "card_id", *_NEWEST),
        Index("ix_transactions_merchant", "merchant_id", *_NEWEST),
        Index("ix_transactions_decision", "decision", *_NEWEST),
        Index("ix_transactions_arrival", "arrival", postgresql_where=sql("arrival IS NOT NULL")),
        CheckConstraint("(decision IS NULL) = (decision_reason IS NULL)", name="ck_has_reason"),
    )

    transaction_id: str = key_text(primary_key=True)
    event_version: str = text()
    occurred_at: datetime = timestamp()
    produced_at: datetime | None = timestamp()
    card_id: str = key_text()
    card_last4: str | None = text()
    card_network: str | None = text()
    amount: Decimal
    currency: str = text()
    country: str = text()
    merchant_id: str | None = key_text()
    mcc: str | None = text()
    ip: str | None = text()
    decision: str | None = key_text()
    decision_reason: str | None = text()
    trace_id: str | None = text()
    raw_payload: dict[str, Any] | None = column(JSONB())
    ingestion_source: str = text()
    created_at: datetime = timestamp("now()")
    updated_at: datetime = timestamp("now()")
    evaluation_type: str | None = text()
    ruleset_key: str | None = text()
    ruleset_version: str | None = text()
    risk_level: str | None = text()
    # The id of the database transaction that stored it, by which the live feed finds new rows.
    arrival: int | None = column(BigInteger(), "((pg_current_xact_id())::text)::bigint")


class FurtherEvaluationRow(SQLModel, table=True):
    """An evaluation that arrived after its transaction's first, which `transactions` holds."""

    __tablename__ = "transaction_evaluations"

    transaction_id: str = key_text(
        primary_key=True, foreign_key="transactions.transaction_id", ondelete="CASCADE"
    )
    evaluation_type: str = key_text(primary_key=True)
    occurred_at: datetime = timestamp()
    decision: str | None = text()
    decision_reason: str | None = text()
    ruleset_key: str | None = text()
    ruleset_version: str | None = text()
    risk_level: str | None = text()


class RuleMatchRow(SQLModel, table=True):
    """One version of a rule that a transaction matched."""

    __tablename__ = "transaction_rule_matches"
    __table_args__ = (Index("ix_rule_matches_rule", "rule_id", *_NEWEST),)

    transaction_id: str = key_text(
        primary_key=True, foreign_key="transactions.transaction_id", ondelete="CASCADE"
    )
    rule_id: str = key_text(primary_key=True)
    rule_version: int = Field(primary_key=True)
    priority: int | None
    matched_at: datetime | None = timestamp()
    # This is copied from the transaction, so that one index can page a rule's matches by time.
    occurred_at: datetime = timestamp()
    rule_name: str | None = text()
    rule_type: str | None = text()
    rule_action: str | None = text()
    severity: str | None = text()
    reason_code: str | None = text()


class SumRow(SQLModel, table=True):
    """The decisions of one period that share an outcome, a currency and one more value.

    Together with the rows of `decision_changes`, these always equal a scan. Triggers from
    migration 0009 see to that, whoever writes. Empty text stands for null in the key.
    """

    __tablename__ = "decision_sums"

    # What `key` holds: RULE, COUNTRY or REASON, or nothing for TOTAL.
    dimension: str = key_text(primary_key=True)
    # The period's length: 15, 60 or 1,440. Every decision is counted once at each length.
    minutes: int = Field(primary_key=True)
    period: datetime = timestamp(primary_key=True)
    key: str = key_text(primary_key=True)
    decision: str = key_text(primary_key=True)
    currency: str = key_text(primary_key=True)
    count: int = column(BigInteger())
    amount: Decimal


class ChangeRow(SQLModel, table=True):
    """What one write added to a quarter of an hour, or took from it, until it joins the sums.

    Writers only ever append here, so they never wait for each other.
    """

    __tablename__ = "decision_changes"
    # The table has no key, because an index would only slow writers. SQLModel wants one named.
    __mapper_args__ = {"primary_key": ["period"]}

    period: datetime = timestamp()
    # A row with a rule counts only towards that rule, and has no country and no reason.
    rule_id: str | None = key_text()
    country: str | None = key_text()
    reason: str | None = key_text()
    decision: str | None = key_text()
    currency: str = key_text()
    count: int = column(BigInteger())
    amount: Decimal
