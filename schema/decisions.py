from datetime import datetime
from decimal import Decimal

import strawberry

from domain.decisions.event import Reason, Verdict
from domain.decisions.models import Dimension, IngestionSource, Written
from domain.periods import Bucket
from schema.fields import doc
from schema.scalars import BigInt, Json

strawberry.enum(
    Verdict,
    name="DecisionOutcome",
    description="What was decided. OTHER is a team's own word, which `decisionCode` gives.",
)
strawberry.enum(
    Reason,
    name="DecisionReason",
    description="Why it was decided. OTHER is a team's own word, which `reasonCode` gives.",
)
strawberry.enum(IngestionSource, description="How an event last arrived.")
strawberry.enum(
    Written,
    name="IngestionResult",
    description="Whether an event was new. UPDATED means that its transaction was stored before.",
)
strawberry.enum(
    Bucket, name="TimeBucket", description="A length of time, by the clock of `timeZone` or of UTC."
)
strawberry.enum(Dimension, name="DecisionDimension", description="What to group decisions by.")


@strawberry.type(description="A fraud rule that a transaction matched.")
class MatchedRule:
    rule_id: str = doc("The rule.")
    rule_version: int = doc("Its version, or 0 if the event gave none.")
    priority: int | None = doc("Its priority.")
    matched_at: datetime | None = doc("When it matched.")
    rule_name: str | None = doc("Its name.")
    rule_type: str | None = doc("Its kind, in the rule engine's words.")
    rule_action: str | None = doc("What it asks for, such as DECLINE.")
    severity: str | None = doc("How serious a match is, in the rule engine's words.")
    reason_code: str | None = doc("The rule engine's code for the match.")


@strawberry.type
class EvaluationFields:
    """What a decision and each of its evaluations have in common."""

    decision: Verdict | None = doc("Null for a monitoring event.")
    decision_reason: Reason | None = doc("Null for a monitoring event.")
    decision_code: str | None = doc("The outcome's own word, in capitals.")
    reason_code: str | None = doc("The reason's own word, in capitals.")
    ruleset_key: str | None = doc("The set of rules that was applied.")
    ruleset_version: int | None = doc("That set's version, if it is a whole number.")
    ruleset_version_label: str | None = doc("That set's version, as it was sent.")
    risk_level: str | None = doc("Such as HIGH, in the rule engine's words.")


@strawberry.type(description="One look that the rule engine took at a transaction.")
class DecisionEvaluation(EvaluationFields):
    type: str | None = doc("Such as AUTH or MONITORING; null if the event did not say.")
    occurred_at: datetime = doc("The time that this evaluation's event gave.")


@strawberry.type
class DecisionFields(EvaluationFields):
    """The plain attributes of a decision. `resolvers.decisions` adds its lists."""

    id: strawberry.ID = doc("For `node`, and for a client's cache.")
    transaction_id: strawberry.ID = doc("Unique to the decision.")
    event_version: str = doc("The version of the event's schema.")
    occurred_at: datetime = doc("When the transaction happened.")
    produced_at: datetime | None = doc("When the event was sent.")
    card_id: str = doc("The card's token.")
    card_last4: str | None = doc("Stored only in the mode TOKEN_PLUS_LAST4.")
    card_network: str | None = doc("Such as VISA.")
    amount: Decimal = doc("Exactly as it was sent.")
    currency: str = doc("Three capital letters.")
    country: str = doc("Two capital letters.")
    merchant_id: str | None = doc("The merchant.")
    mcc: str | None = doc("The merchant's category code.")
    ip: str | None = doc("The buyer's address.")
    evaluation_type: str | None = doc("The type of the evaluation that was stored first.")
    trace_id: str | None = doc("From the event, or from its correlation header.")
    raw_payload: Json | None = doc("The allowlisted keys, if storing them is enabled.")
    ingestion_source: IngestionSource = doc("How it last arrived.")
    created_at: datetime = doc("When it was stored.")
    updated_at: datetime = doc("When it last arrived.")


@strawberry.type(description="The decisions of one time bucket, outcome and currency.")
class DecisionStat:
    bucket_start: datetime = doc("When the bucket begins.")
    decision: Verdict | None = doc("Null for monitoring events.")
    currency: str = doc("Amounts in different currencies are never added.")
    count: int = doc("How many there were.")
    amount: Decimal = doc("The sum of their amounts.")


@strawberry.type(description="A sum of money in one currency.")
class CurrencyAmount:
    currency: str = doc("Three capital letters.")
    amount: Decimal = doc("The exact sum.")


@strawberry.type(description="The decisions that share one rule, merchant or other value.")
class DecisionGroup:
    key: str | None = doc("The value; null for the decisions that have none.")
    count: int = doc("How many there were.")
    amounts: list[CurrencyAmount] = doc("Their amounts, added up for each currency.")


@strawberry.type(description="Confirms that an event has been stored.")
class DecisionReceipt:
    transaction_id: strawberry.ID = doc("The event's transaction id.")
    trace_id: str | None = doc("The event's trace id, or else its correlation header.")
    result: Written = doc("Whether it was new.")


@strawberry.type(description="The state of the Kafka consumer group and its DLQ.")
class DecisionIngestion:
    topic: str = doc("Where events arrive.")
    group: str = doc("The consumer group.")
    lag: BigInt | None = doc("Records that are not yet committed; null if the topic is missing.")
    dlq_topic: str = doc("Where pointers to rejected records go.")
    dead_letters: BigInt | None = doc("Records in the DLQ; null if that topic is missing.")
