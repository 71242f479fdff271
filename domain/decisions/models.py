"""An event on its way in (Incoming, then ValidEvent, then Receipt) and once stored (Decision)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum, StrEnum
from typing import Any, NamedTuple

from domain.decisions.event import MatchedRule, Reason, Verdict
from domain.errors import GatewayError


class IngestionSource(StrEnum):
    HTTP = "HTTP"
    KAFKA = "KAFKA"


class Written(StrEnum):
    """CREATED for a new `transaction_id`, and UPDATED for a repeat of a stored event."""

    CREATED = "CREATED"
    UPDATED = "UPDATED"


_HTTP_STATUS_BY_CODE = {
    "SCHEMA_INVALID": 400,
    "CONFLICT": 409,
    "PAYLOAD_TOO_LARGE": 413,
    "PAN_DETECTED": 422,
    "DATABASE_ERROR": 500,
}


class Rejected(GatewayError):
    """The event will not be stored. Nothing in this error holds a card number."""

    def __init__(
        self,
        code: str,
        message: str,
        transaction_id: str | None = None,
        trace_id: str | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.status = _HTTP_STATUS_BY_CODE[code]
        self.transaction_id = transaction_id
        self.trace_id = trace_id


class Incoming(NamedTuple):
    """An event as it arrived over HTTP or Kafka, before any validation."""

    body: bytes
    correlation_id: str | None = None  # X-Correlation-ID
    request_id: str | None = None  # X-Request-ID
    key: bytes | None = None  # The Kafka record's key.


class ValidEvent(NamedTuple):
    """An event that is ready to store: the columns of `transactions` in order, then its rules."""

    transaction_id: str
    event_version: str
    occurred_at: datetime
    produced_at: datetime | None
    card_id: str
    card_last4: str | None
    card_network: str | None
    amount: Decimal
    currency: str
    country: str
    merchant_id: str | None
    mcc: str | None
    ip: str | None
    decision: Verdict | None
    decision_reason: Reason | None
    trace_id: str | None
    raw_payload: str | None
    matched_rules: Sequence[MatchedRule]


class Receipt(NamedTuple):
    """Says that an event is stored."""

    transaction_id: str
    trace_id: str | None
    result: Written


@dataclass(frozen=True, slots=True)
class Decision:
    """A stored event, as queries return it."""

    transaction_id: str
    event_version: str
    occurred_at: datetime
    produced_at: datetime | None
    card_id: str
    card_last4: str | None
    card_network: str | None
    amount: Decimal
    currency: str
    country: str
    merchant_id: str | None
    mcc: str | None
    ip: str | None
    decision: Verdict | None
    decision_reason: Reason | None
    trace_id: str | None
    raw_payload: Any
    ingestion_source: IngestionSource
    created_at: datetime
    updated_at: datetime


@dataclass(frozen=True, slots=True)
class DecisionFilter:
    """What a search or a statistic is limited to. A field that is None does not limit it."""

    card_id: str | None = None
    merchant_id: str | None = None
    decision: Verdict | None = None
    rule_id: str | None = None
    since: datetime | None = None
    until: datetime | None = None


class Bucket(Enum):
    """The length of the periods that statistics are grouped by."""

    MINUTE = timedelta(minutes=1)
    HOUR = timedelta(hours=1)
    DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class DecisionStat:
    """The number and total amount of one period's events with one decision and currency."""

    bucket_start: datetime
    decision: Verdict | None
    currency: str
    count: int
    amount: Decimal


@dataclass(frozen=True, slots=True)
class IngestionStatus:
    """How far the consumer group is behind, and how many records the DLQ holds."""

    topic: str
    group: str
    # Records past the group's committed offsets. None if the topic does not exist.
    lag: int | None
    dlq_topic: str
    # None if the DLQ's topic does not exist.
    dead_letters: int | None


def correlation_headers(headers: Mapping[str, str]) -> tuple[str | None, str | None]:
    return headers.get("x-correlation-id"), headers.get("x-request-id")
