"""An event on its way in (Incoming, then ValidEvent, then Receipt) and once stored (Decision)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

from domain.decisions.event import MatchedRule, Reason, Verdict, reason_of, verdict_of
from domain.errors import GatewayError
from domain.paging import later_filter

# A transaction id can be any text, so this tells a decision's `id` from a job's or a run's.
DECISION_ID_PREFIX = "Decision:"
_WHOLE_VERSION = re.compile(r"([0-9]{1,10})(?:\.0+)?")


class IngestionSource(StrEnum):
    HTTP = "HTTP"
    KAFKA = "KAFKA"


class Written(StrEnum):
    """CREATED for a new `transaction_id`, and UPDATED for a repeat of a stored event."""

    CREATED = "CREATED"
    UPDATED = "UPDATED"


class Effect(Enum):
    """What writing one valid event did."""

    NEW_TRANSACTION = auto()
    # It is a further evaluation of a stored transaction, such as MONITORING after AUTH.
    NEW_EVALUATION = auto()
    REPEAT = auto()
    # It contradicts what is stored, and with `onConflict: keepFirst` it updated the metadata.
    KEPT_FIRST = auto()
    # It contradicts what is stored, and changed nothing.
    CONFLICT = auto()


HTTP_STATUS_BY_CODE = {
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
        self.status = HTTP_STATUS_BY_CODE[code]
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
    decision: str | None
    decision_reason: str | None
    trace_id: str | None
    raw_payload: str | None
    evaluation_type: str | None
    ruleset_key: str | None
    ruleset_version: str | None
    risk_level: str | None
    matched_rules: Sequence[MatchedRule]


class Receipt(NamedTuple):
    """Says that an event is stored."""

    transaction_id: str
    trace_id: str | None
    effect: Effect

    @property
    def result(self) -> Written:
        return Written.CREATED if self.effect is Effect.NEW_TRANSACTION else Written.UPDATED


@dataclass(frozen=True, slots=True)
class Evaluation:
    """One look that the rule engine took at a transaction, as queries return it."""

    evaluation_type: str | None
    occurred_at: datetime
    # These two hold the words as they were sent, in capitals.
    decision_code: str | None
    reason_code: str | None
    ruleset_key: str | None
    ruleset_version_label: str | None
    risk_level: str | None

    @property
    def type(self) -> str | None:
        return self.evaluation_type

    @property
    def decision(self) -> Verdict | None:
        return verdict_of(self.decision_code)

    @property
    def decision_reason(self) -> Reason | None:
        return reason_of(self.reason_code)

    @property
    def ruleset_version(self) -> int | None:
        whole = _WHOLE_VERSION.fullmatch(self.ruleset_version_label or "")
        return int(whole[1]) if whole and int(whole[1]) < 2**31 else None


@dataclass(frozen=True, slots=True)
class Decision(Evaluation):
    """A stored transaction, with the evaluation that arrived first."""

    transaction_id: str
    event_version: str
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
    trace_id: str | None
    raw_payload: Any
    ingestion_source: IngestionSource
    created_at: datetime
    updated_at: datetime

    @property
    def id(self) -> str:
        return f"{DECISION_ID_PREFIX}{self.transaction_id}"


@dataclass(frozen=True, slots=True)
class DecisionFilter:
    """What a search or a statistic is limited to. A field that is None does not limit it."""

    card_id: str | None = None
    merchant_id: str | None = None
    decision: Verdict | None = None
    rule_id: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    currency: str | None = later_filter()
    country: str | None = later_filter()
    mcc: str | None = later_filter()
    reason: Reason | None = later_filter()
    min_amount: Decimal | None = later_filter()
    max_amount: Decimal | None = later_filter()


class Dimension(StrEnum):
    """What a breakdown groups decisions by."""

    RULE = "RULE"
    MERCHANT = "MERCHANT"
    COUNTRY = "COUNTRY"
    MCC = "MCC"
    REASON = "REASON"
    CURRENCY = "CURRENCY"


class CurrencyAmount(NamedTuple):
    currency: str
    amount: Decimal


@dataclass(slots=True)
class DecisionGroup:
    """The decisions that share one value of a Dimension."""

    key: str | None
    count: int
    amounts: list[CurrencyAmount]


@dataclass(frozen=True, slots=True)
class Arrivals:
    """The newest of the decisions that were stored since the last look."""

    nodes: list[Decision]
    # How many more there were.
    skipped: int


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
