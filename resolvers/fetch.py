from typing import Annotated

import strawberry

from domain.fetch.models import FetchResult, Source
from resolvers.context import Info
from schema import fetch as types
from schema.fields import arg
from schema.scalars import BigInt


@strawberry.type
class Query:
    @strawberry.field(
        graphql_type=types.FetchResult,
        description="Fetch an account's data from several providers in parallel. Within one "
        "query, the same source and account are fetched once.",
    )
    async def fetch_sources(
        self,
        info: Info,
        account_id: Annotated[BigInt, arg("From 1 to 2^63-1.")],
        sources: Annotated[list[Source], arg("At least one, and none twice.")],
        experiment_id: Annotated[str | None, arg("Required with EXPERIMENT.")] = None,
    ) -> FetchResult:
        context = info.context
        return await context.services.fetch.fetch(
            context.caller, account_id, sources, experiment_id, context.provider_calls
        )
