"""The GraphQL fields of provider health, attempts, quotas and breakers."""

from collections.abc import AsyncGenerator
from typing import Annotated

import strawberry

from domain.paging import PageRequest
from domain.providers.models import HealthSummary, Outcome, ProviderHealthState
from resolvers.context import Info
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.fields import arg
from schema.providers import ProviderExecution, ProviderHealth, ProviderHealthSummary

ProviderName = Annotated[str, arg("As in `providerHealth`, such as cds.")]
Capability = Annotated[str | None, arg("Needed only if the provider has several.")]


@strawberry.type
class Query:
    @strawberry.field(
        graphql_type=ProviderHealthSummary,
        description="The tenant's providers: breakers, quotas and the last hour.",
    )
    async def provider_health(self, info: Info) -> HealthSummary:
        return await info.context.services.providers.health(info.context.caller)

    @strawberry.field(
        graphql_type=Connection[ProviderExecution],
        description="The tenant's provider attempts, newest first.",
    )
    async def provider_executions(
        self,
        info: Info,
        correlation_id: Annotated[str | None, arg("Only attempts made for this request.")] = None,
        provider_name: Annotated[str | None, arg("Only attempts at this provider.")] = None,
        outcome: Annotated[Outcome | None, arg("Only attempts with this outcome.")] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        page = PageRequest(first, after, last, before)
        return PageView(
            await info.context.services.providers.executions(
                info.context.caller, page, correlation_id, provider_name, outcome
            )
        )


@strawberry.type
class Mutation:
    @strawberry.mutation(
        graphql_type=ProviderHealth,
        description="Override a provider's quota for the tenant, in every process.",
    )
    async def set_provider_quota(
        self,
        info: Info,
        provider_name: ProviderName,
        limit: Annotated[
            int | None, arg("Attempts allowed in each window. Null removes the override.")
        ] = None,
        window_seconds: Annotated[
            int | None,
            arg("The window's length. Null keeps the current length, or else means a day."),
        ] = None,
        capability: Capability = None,
    ) -> ProviderHealthState:
        return await info.context.services.providers.set_quota(
            info.context.caller, provider_name, capability, limit, window_seconds
        )

    @strawberry.mutation(
        graphql_type=ProviderHealth,
        description="Close a provider's breaker for the tenant, in every process.",
    )
    async def reset_provider_breaker(
        self, info: Info, provider_name: ProviderName, capability: Capability = None
    ) -> ProviderHealthState:
        return await info.context.services.providers.reset_breaker(
            info.context.caller, provider_name, capability
        )


@strawberry.type
class Subscription:
    @strawberry.subscription(
        graphql_type=ProviderHealthSummary,
        description="The tenant's provider health now, and again whenever it changes.",
    )
    def provider_health_changed(self, info: Info) -> AsyncGenerator[HealthSummary, None]:
        return info.context.services.providers.watch_health(info.context.caller)
