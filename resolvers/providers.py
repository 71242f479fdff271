"""The GraphQL fields of provider health, attempts, quotas and breakers."""

from collections.abc import AsyncGenerator
from datetime import datetime
from typing import Annotated
from urllib.parse import quote

import strawberry

from domain.paging import PageRequest
from domain.periods import Bucket
from domain.providers import models
from domain.providers.models import HealthSummary, Outcome, ProviderHealthState
from resolvers.context import Info
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.fields import SCAN_COST, TimeZone, arg, costs, doc
from schema.node import Node
from schema.providers import ProviderExecution, ProviderHealthFields, ProviderPoint

ProviderName = Annotated[str, arg("As in `providerHealth`, such as cds.")]
Capability = Annotated[str | None, arg("Needed only if the provider has several.")]
OnlyProvider = Annotated[str | None, arg("Only attempts at this provider, named in any case.")]
From = Annotated[datetime | None, arg("Only attempts that ended at or after this.", "from")]
To = Annotated[datetime | None, arg("Only attempts that ended before this.", "to")]

HEALTH_ID_PREFIX = "ProviderHealth:"


def health_id(tenant: str, state: ProviderHealthState) -> str:
    """The tenant is part of it, so that a client's cache keeps two tenants' providers apart."""
    parts = (tenant, state.provider_name, state.capability)
    return HEALTH_ID_PREFIX + ":".join(quote(part, safe="") for part in parts)


@strawberry.type(description="One provider, as one tenant sees it across all processes.")
class ProviderHealth(ProviderHealthFields, Node):
    @strawberry.field(description="For `node`, and for a client's cache.")  # type: ignore[misc]
    @staticmethod
    def id(state: strawberry.Parent[ProviderHealthState], info: Info) -> strawberry.ID:
        return strawberry.ID(health_id(info.context.caller.tenant, state))


@strawberry.type(description="The health of every provider, for one tenant.")
class ProviderHealthSummary:
    tenant_id: str = doc("The tenant.")
    generated_at: datetime = doc("When this was read.")
    providers: list[ProviderHealth] = doc("Sorted by name.")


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
        provider_name: OnlyProvider = None,
        outcome: Annotated[Outcome | None, arg("Only attempts with this outcome.")] = None,
        since: From = None,
        until: To = None,
        reason_code: Annotated[str | None, arg("Only attempts that failed so, as timeout.")] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        page = PageRequest(first, after, last, before)
        return PageView(
            await info.context.services.providers.executions(
                info.context.caller,
                page,
                correlation_id,
                provider_name,
                outcome,
                since,
                until,
                reason_code,
            )
        )

    @strawberry.field(
        graphql_type=list[ProviderPoint] | None,
        description="The tenant's provider traffic over time, oldest first, for the last 30 days. "
        "By default `to` is now, and there are 60 minutes, 24 hours or 24 days.",
        metadata=costs(points=SCAN_COST, rows=500),
    )
    async def provider_series(
        self,
        info: Info,
        provider_name: OnlyProvider = None,
        bucket: Annotated[
            Bucket, arg("The length of a bucket. The range may hold at most 1,500.")
        ] = Bucket.MINUTE,
        since: From = None,
        until: To = None,
        time_zone: TimeZone = None,
        fill: Annotated[bool, arg("Give the buckets with no attempts too.")] = False,
    ) -> list[models.ProviderPoint]:
        return await info.context.services.providers.series(
            info.context.caller, provider_name, bucket, since, until, time_zone, fill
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
