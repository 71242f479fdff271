"""The GraphQL fields of card-fraud decisions."""

from collections.abc import AsyncGenerator
from datetime import datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from domain.decisions import models
from domain.decisions.event import MatchedRule, Reason, Verdict
from domain.decisions.models import DecisionFilter, Dimension, Incoming, correlation_headers
from domain.decisions.service import MAX_ARRIVALS
from domain.formats.json import encode_json
from domain.paging import PageRequest
from domain.periods import Bucket
from resolvers.context import Context, Info
from schema import decisions as types
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.fields import SCAN_COST, TimeZone, arg, costs, doc
from schema.node import Node
from schema.scalars import Json

CardId = Annotated[str | None, arg("Only decisions for this card token.")]
MerchantId = Annotated[str | None, arg("Only decisions for this merchant.")]
Outcome = Annotated[Verdict | None, arg("Only decisions with this outcome.")]
RuleId = Annotated[str | None, arg("Only those that matched this rule, in any version.")]
From = Annotated[datetime | None, arg("Only those that occurred at or after this.", "from")]
To = Annotated[datetime | None, arg("Only those that occurred before this.", "to")]
Currency = Annotated[str | None, arg("Only those in this currency, such as USD.")]
Country = Annotated[str | None, arg("Only those in this country, such as US.")]
Mcc = Annotated[str | None, arg("Only those with this merchant category code.")]
ForReason = Annotated[Reason | None, arg("Only those decided for this reason.")]
MinAmount = Annotated[Decimal | None, arg("Only amounts of at least this, in any currency.")]
MaxAmount = Annotated[Decimal | None, arg("Only amounts of at most this, in any currency.")]


async def load_decisions(context: Context, ids: list[str]) -> list[models.Decision | None]:
    return await context.services.decisions.by_id(context.caller, ids)


async def _load_rules(context: Context, ids: list[str]) -> list[list[MatchedRule]]:
    return await context.services.decisions.matched_rules(context.caller, ids)


async def _load_evaluations(context: Context, ids: list[str]) -> list[list[models.Evaluation]]:
    return await context.services.decisions.further_evaluations(context.caller, ids)


@strawberry.type(description="A card-fraud decision.")
class Decision(types.DecisionFields, Node):
    @strawberry.field(graphql_type=list[types.MatchedRule], description="Highest priority first.")
    @staticmethod
    async def matched_rules(
        row: strawberry.Parent[models.Decision], info: Info
    ) -> list[MatchedRule]:
        return await info.context.loader(_load_rules).load(row.transaction_id)

    @strawberry.field(
        graphql_type=list[types.DecisionEvaluation],
        description="The evaluation that was stored first, and then any others, oldest first.",
    )
    @staticmethod
    async def evaluations(
        row: strawberry.Parent[models.Decision], info: Info
    ) -> list[models.Evaluation]:
        return [row, *await info.context.loader(_load_evaluations).load(row.transaction_id)]


@strawberry.type(description="The decisions that were stored since the last event.")
class DecisionBatch:
    nodes: list[Decision] = strawberry.field(
        description="The last to arrive comes first. There are at most 100.",
        metadata=costs(rows=MAX_ARRIVALS),
    )
    skipped: int = doc("How many more arrived, and are left out.")


@strawberry.type
class Query:
    @strawberry.field(graphql_type=Decision | None, description="One decision; null if unknown.")
    async def decision(
        self,
        info: Info,
        transaction_id: Annotated[strawberry.ID, arg("The event's transaction id.")],
    ) -> models.Decision | None:
        return await info.context.loader(load_decisions).load(transaction_id)

    @strawberry.field(graphql_type=Connection[Decision], description="Decisions, newest first.")
    async def decisions(
        self,
        info: Info,
        card_id: CardId = None,
        merchant_id: MerchantId = None,
        decision: Outcome = None,
        rule_id: RuleId = None,
        since: From = None,
        until: To = None,
        currency: Currency = None,
        country: Country = None,
        mcc: Mcc = None,
        reason: ForReason = None,
        min_amount: MinAmount = None,
        max_amount: MaxAmount = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        where = DecisionFilter(
            card_id,
            merchant_id,
            decision,
            rule_id,
            since,
            until,
            currency,
            country,
            mcc,
            reason,
            min_amount,
            max_amount,
        )
        page = PageRequest(first, after, last, before)
        return PageView(
            await info.context.services.decisions.search(info.context.caller, where, page)
        )

    @strawberry.field(
        graphql_type=list[types.DecisionStat],
        description="Counts and amounts by time bucket, oldest first. By default `to` is now, and "
        "there are 24 buckets, of which the oldest is whole.",
    )
    async def decision_stats(
        self,
        info: Info,
        bucket: Annotated[
            Bucket, arg("The length of a bucket. The range may hold at most 1,500.")
        ] = Bucket.HOUR,
        card_id: CardId = None,
        merchant_id: MerchantId = None,
        decision: Outcome = None,
        rule_id: RuleId = None,
        since: From = None,
        until: To = None,
        currency: Currency = None,
        country: Country = None,
        mcc: Mcc = None,
        reason: ForReason = None,
        min_amount: MinAmount = None,
        max_amount: MaxAmount = None,
        time_zone: TimeZone = None,
        fill: Annotated[
            bool, arg("Give each outcome and currency that occurs a row in every bucket.")
        ] = False,
    ) -> list[models.DecisionStat]:
        where = DecisionFilter(
            card_id,
            merchant_id,
            decision,
            rule_id,
            since,
            until,
            currency,
            country,
            mcc,
            reason,
            min_amount,
            max_amount,
        )
        return await info.context.services.decisions.stats(
            info.context.caller, where, bucket, time_zone, fill
        )

    @strawberry.field(
        graphql_type=list[types.DecisionGroup] | None,
        description="The largest groups of decisions, by count. With no `from`, of all time.",
        metadata=costs(points=SCAN_COST),
    )
    async def decision_breakdown(
        self,
        info: Info,
        by: Annotated[Dimension, arg("A decision counts once for each rule that it matched.")],
        first: Annotated[int, arg("How many groups: at most 1,000.")] = 10,
        card_id: CardId = None,
        merchant_id: MerchantId = None,
        decision: Outcome = None,
        rule_id: RuleId = None,
        since: From = None,
        until: To = None,
        currency: Currency = None,
        country: Country = None,
        mcc: Mcc = None,
        reason: ForReason = None,
        min_amount: MinAmount = None,
        max_amount: MaxAmount = None,
    ) -> list[models.DecisionGroup]:
        where = DecisionFilter(
            card_id,
            merchant_id,
            decision,
            rule_id,
            since,
            until,
            currency,
            country,
            mcc,
            reason,
            min_amount,
            max_amount,
        )
        return await info.context.services.decisions.breakdown(
            info.context.caller, where, by, first
        )

    @strawberry.field(
        graphql_type=types.DecisionIngestion | None,
        description="Consumer lag and the DLQ; null if Kafka is not configured.",
    )
    async def decision_ingestion(self, info: Info) -> models.IngestionStatus | None:
        return await info.context.services.decisions.ingestion(info.context.caller)


@strawberry.type
class Mutation:
    @strawberry.mutation(
        graphql_type=types.DecisionReceipt,
        description="Store one event, as POST /v1/decision-events does. A rejection is an error "
        "with that route's `error_code` as its code.",
    )
    async def ingest_decision_event(
        self, info: Info, event: Annotated[Json, arg("The event, in its own snake_case schema.")]
    ) -> models.Receipt:
        context = info.context
        incoming = Incoming(encode_json(event), *correlation_headers(context.connection.headers))
        return await context.services.decisions.ingest(context.caller, incoming)


@strawberry.type
class Subscription:
    @strawberry.subscription(
        graphql_type=DecisionBatch | None,
        description="The decisions that are stored from now on, whenever they occurred. There are "
        "at most two events a second.",
        metadata=costs(points=SCAN_COST),
    )
    def decisions_received(
        self,
        info: Info,
        card_id: CardId = None,
        merchant_id: MerchantId = None,
        decision: Outcome = None,
        rule_id: RuleId = None,
        currency: Currency = None,
        country: Country = None,
        mcc: Mcc = None,
        reason: ForReason = None,
        min_amount: MinAmount = None,
        max_amount: MaxAmount = None,
    ) -> AsyncGenerator[models.Arrivals, None]:
        where = DecisionFilter(
            card_id,
            merchant_id,
            decision,
            rule_id,
            None,
            None,
            currency,
            country,
            mcc,
            reason,
            min_amount,
            max_amount,
        )
        return info.context.services.decisions.watch(info.context.caller, where)
