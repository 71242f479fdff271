"""The event in its usual form. The published JSON Schema is generated from these types.

`spellings.py` brings an event that is written another way into this form.
"""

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
    """What was decided. OTHER is never sent: it stands for a word of `decisions.extraOutcomes`."""

    APPROVE = "APPROVE"
    DECLINE = "DECLINE"
    REVIEW = "REVIEW"
    OTHER = "OTHER"


class Reason(StrEnum):
    """Why. OTHER is never sent: it stands for a word of `decisions.extraReasons`."""

    RULE_MATCH = "RULE_MATCH"
    VELOCITY_MATCH = "VELOCITY_MATCH"
    SYSTEM_DECLINE = "SYSTEM_DECLINE"
    DEFAULT_ALLOW = "DEFAULT_ALLOW"
    MANUAL_REVIEW = "MANUAL_REVIEW"
    OTHER = "OTHER"


# The enum's value for each word that is accepted without a setting.
VERDICTS = {verdict.value: verdict for verdict in Verdict if verdict is not Verdict.OTHER}
REASONS = {reason.value: reason for reason in Reason if reason is not Reason.OTHER}


def bare_name(name: str) -> str:
    """`merchant_id`, `merchantID` and `MerchantId` all give `merchantid`."""
    return name.replace("_", "").lower()


def verdict_of(code: str | None) -> Verdict | None:
    return None if code is None else VERDICTS.get(code, Verdict.OTHER)


def reason_of(code: str | None) -> Reason | None:
    return None if code is None else REASONS.get(code, Reason.OTHER)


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
    ip_address: Annotated[str | None, Meta(description="Another name for `ip`.")] = None


class MatchedRule(Struct, gc=False):
    rule_id: Id
    rule_version: Annotated[Int32, Meta(description="0 means that none was given.")] = 0
    priority: Int32 | None = None
    matched_at: Time | None = None
    rule_name: str | None = None
    rule_type: str | None = None
    rule_action: str | None = None
    severity: str | None = None
    reason_code: str | None = None


class DecisionEvent(Struct, gc=False):
    """`occurred_at` is required, here or in `transaction`.

    Monitoring events have neither `decision` nor `decision_reason`.
    """

    transaction_id: Id
    transaction: Transaction
    event_version: Annotated[str, Meta(pattern=r"^1(\.[0-9]{1,4}){1,2}$")] = "1.0"
    decision: str | None = None
    decision_reason: str | None = None
    occurred_at: Time | None = None
    produced_at: Time | None = None
    trace_id: Text | None = None
    evaluation_type: Annotated[Text | None, Meta(description="Such as AUTH or MONITORING.")] = None
    ruleset_key: str | None = None
    ruleset_version: Int32 | str | None = None
    risk_level: str | None = None
    matched_rules: Annotated[list[MatchedRule], Meta(max_length=MAX_RULES)] | None = None
    raw_payload: dict[str, Any] | None = None


def event_schema() -> dict[str, Any]:
    schema = msgspec.json.schema(DecisionEvent)
    # msgspec describes a Decimal as it writes one, but it reads numbers too.
    amount = schema["$defs"]["Transaction"]["properties"]["amount"]
    amount |= {"type": ["number", "string"], "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}
    del amount["format"]
    # A team's own words are allowed by settings, so the usual ones are named and not enforced.
    properties = schema["$defs"]["DecisionEvent"]["properties"]
    for field, name, words in (
        ("decision", "Verdict", VERDICTS),
        ("decision_reason", "Reason", REASONS),
    ):
        schema["$defs"][name] = {"title": name, "type": "string", "enum": sorted(words)}
        properties[field]["description"] = f"One of {', '.join(words)}, or a configured word."
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
