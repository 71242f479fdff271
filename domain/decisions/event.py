"""The event as producers send it. The published JSON Schema is generated from these types."""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

MAX_EVENT_BYTES = 1024 * 1024
MAX_RULES = 100
MAX_ID_LENGTH = 256


class Verdict(StrEnum):
    APPROVE = "APPROVE"
    DECLINE = "DECLINE"


class Reason(StrEnum):
    RULE_MATCH = "RULE_MATCH"
    VELOCITY_MATCH = "VELOCITY_MATCH"
    SYSTEM_DECLINE = "SYSTEM_DECLINE"
    DEFAULT_ALLOW = "DEFAULT_ALLOW"
    MANUAL_REVIEW = "MANUAL_REVIEW"


Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
Text = Annotated[str, Meta(max_length=MAX_ID_LENGTH)]
Time = Annotated[datetime, Meta(tz=True)]
Int32 = Annotated[int, Meta(ge=-(2**31), lt=2**31)]
Amount = Annotated[
    Decimal,
    Meta(
        description="Exact, with up to 18 digits before the point and 18 after it.",
    ),
]


class Transaction(Struct, gc=False):
    card_id: Annotated[Id, Meta(description="A token, never a card number.")]
    amount: Amount
    currency: Annotated[str, Meta(pattern="^[A-Za-z]{3}$", max_length=3)]
    country: Annotated[str, Meta(pattern="^[A-Za-z]{2}$", max_length=2)]
    occurred_at: Time | None = None
    card_last4: Annotated[Any, Meta(description="Four digits; only TOKEN_PLUS_LAST4 reads it.")] = (
        None
    )
    card_network: Text | None = None
    merchant_id: Text | None = None
    mcc: Text | None = None
    ip: Text | None = None


class MatchedRule(Struct, gc=False):
    rule_id: Id
    rule_version: Int32
    priority: Int32 | None = None
    matched_at: Time | None = None


class DecisionEvent(Struct, gc=False):
    """`occurred_at` is required, here or in `transaction`.

    Monitoring events have null for both `decision` and `decision_reason`.
    """

    event_version: Annotated[str, Meta(pattern=r"^1(\.[0-9]{1,4}){1,2}$")]
    transaction_id: Id
    transaction: Transaction
    decision: Verdict | None
    decision_reason: Reason | None
    occurred_at: Time | None = None
    produced_at: Time | None = None
    trace_id: Text | None = None
    matched_rules: Annotated[list[MatchedRule], Meta(max_length=MAX_RULES)] | None = None
    raw_payload: dict[str, Any] | None = None


def event_schema() -> dict[str, Any]:
    schema = msgspec.json.schema(DecisionEvent)
    # msgspec describes a Decimal as it writes one, but it reads numbers too.
    amount = schema["$defs"]["Transaction"]["properties"]["amount"]
    amount |= {"type": ["number", "string"], "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}
    del amount["format"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
