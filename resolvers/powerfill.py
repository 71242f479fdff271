"""The GraphQL fields of PowerFill runs."""

from collections.abc import AsyncGenerator
from typing import Annotated, Any

import strawberry

from domain.paging import PageRequest
from domain.powerfill.freshness import RunView
from domain.powerfill.models import RunStatus
from resolvers.context import Info
from resolvers.reports import REPORT_FIELDS
from schema.connection import After, Before, Connection, First, Last, PageView
from schema.fields import arg
from schema.node import Node
from schema.powerfill import PowerFillRunFields

RunId = Annotated[strawberry.ID, arg("An active run.")]


# The class is made with `type` because its fields come from the list of reports.
PowerFillRun: Any = strawberry.type(
    type("PowerFillRun", (PowerFillRunFields, Node), dict(REPORT_FIELDS)),
    description="A pooling run, and its reports.",
)


@strawberry.type
class Query:
    @strawberry.field(
        graphql_type=PowerFillRun | None,
        description="A run with its freshness. Null only if no id is given and none has ended.",
    )
    async def power_fill_run(
        self,
        info: Info,
        id: Annotated[strawberry.ID | None, arg("By default, the latest that has ended.")] = None,
    ) -> RunView | None:
        reports, caller = info.context.services.powerfill.reports, info.context.caller
        return await (reports.latest(caller) if id is None else reports.run(caller, id))

    @strawberry.field(graphql_type=Connection[PowerFillRun], description="Runs, newest first.")
    async def power_fill_runs(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> PageView:
        page = PageRequest(first, after, last, before)
        return PageView(
            await info.context.services.powerfill.reports.runs(info.context.caller, page)
        )


@strawberry.type
class Mutation:
    @strawberry.mutation(
        graphql_type=PowerFillRun, description="Start a run. Its tables are uploaded over REST."
    )
    async def start_power_fill_run(self, info: Info) -> RunView:
        return await info.context.services.powerfill.publishing.start(info.context.caller)

    @strawberry.mutation(graphql_type=PowerFillRun, description="Report a run's progress.")
    async def advance_power_fill_run(
        self,
        info: Info,
        id: RunId,
        status: Annotated[RunStatus, arg("PreProcessing, Allocating or PostProcessing.")],
    ) -> RunView:
        return await info.context.services.powerfill.publishing.advance(
            info.context.caller, id, status
        )

    @strawberry.mutation(
        graphql_type=PowerFillRun, description="Check a run, derive its reports and publish them."
    )
    async def complete_power_fill_run(self, info: Info, id: RunId) -> RunView:
        return await info.context.services.powerfill.publishing.end(
            info.context.caller, id, RunStatus.Complete
        )

    @strawberry.mutation(graphql_type=PowerFillRun, description="End a run as Failed.")
    async def fail_power_fill_run(
        self,
        info: Info,
        id: RunId,
        failure_step: Annotated[str | None, arg("Where it failed.")] = None,
        failure_message: Annotated[str | None, arg("Why it failed.")] = None,
    ) -> RunView:
        return await info.context.services.powerfill.publishing.end(
            info.context.caller, id, RunStatus.Failed, failure_step, failure_message
        )

    @strawberry.mutation(graphql_type=PowerFillRun, description="End a run as Cancelled.")
    async def cancel_power_fill_run(self, info: Info, id: RunId) -> RunView:
        return await info.context.services.powerfill.publishing.end(
            info.context.caller, id, RunStatus.Cancelled
        )

    @strawberry.mutation(
        description="Delete an active run and return its id. The reports stay as they were."
    )
    async def discard_power_fill_run(self, info: Info, id: RunId) -> strawberry.ID:
        discarded = await info.context.services.powerfill.publishing.discard(
            info.context.caller, id
        )
        return strawberry.ID(str(discarded))


@strawberry.type
class Subscription:
    @strawberry.subscription(
        graphql_type=PowerFillRun, description="Each of the tenant's runs that ends from now on."
    )
    def power_fill_run_ended(self, info: Info) -> AsyncGenerator[RunView, None]:
        return info.context.services.powerfill.reports.watch_endings(info.context.caller)
