"""The GraphQL fields of card-fraud decisions."""

from datetime import datetime
from typing import Annotated

import strawberry

from domain.decisions import models
from domain.decisions.event import MatchedRule, Verdict
from domain.decisions.models import Bucket, DecisionFilter, Incoming, correlation_headers
from domain.formats.json import encode_json
from domain.paging import PageRequest
from resolvers.context import Context, Info
from schema import decisions as types
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.fields import arg
from schema.scalars import Json

CardId = Annotated[str | None, arg("Only decisions for this card token.")]
MerchantId = Annotated[str | None, arg("Only decisions for this merchant.")]
Outcome = Annotated[Verdict | None, arg("Only decisions with this outcome.")]
RuleId = Annotated[str | None, arg("Only those that matched this rule, in any version.")]
From = Annotated[datetime | None, arg("Only those that occurred at or after this.", "from")]
To = Annotated[datetime | None, arg("Only those that occurred before this.", "to")]


async def _load_decisions(context: Context, ids: list[str]) -> list[models.Decision | None]:
    return await context.services.decisions.by_id(context.caller, ids)


async def _load_rules(context: Context, ids: list[str]) -> list[list[MatchedRule]]:
    return await context.services.decisions.matched_rules(context.caller, ids)


async def _load_evaluations(context: Context, ids: list[str]) -> list[list[models.Evaluation]]:
    return await context.services.decisions.further_evaluations(context.caller, ids)


@strawberry.type(description="A card-fraud decision.")
class Decision(types.DecisionFields):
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


@strawberry.type
class Query:
    @strawberry.field(graphql_type=Decision | None, description="One decision; null if unknown.")
    async def decision(
        self,
        info: Info,
        transaction_id: Annotated[strawberry.ID, arg("The event's transaction id.")],
    ) -> models.Decision | None:
        return await info.context.loader(_load_decisions).load(transaction_id)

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
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        where = DecisionFilter(card_id, merchant_id, decision, rule_id, since, until)
        page = PageRequest(first, after, last, before)
        return PageView(
            await info.context.services.decisions.search(info.context.caller, where, page)
        )

    @strawberry.field(
        graphql_type=list[types.DecisionStat],
        description="Counts and amounts by time bucket, oldest first. By default `to` is now, and "
        "`from` is 24 buckets earlier.",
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
    ) -> list[models.DecisionStat]:
        where = DecisionFilter(card_id, merchant_id, decision, rule_id, since, until)
        return await info.context.services.decisions.stats(info.context.caller, where, bucket)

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
