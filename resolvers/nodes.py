"""`node`: fetches a job, a run, a decision or a provider's health by its id alone."""

from typing import Annotated

import strawberry

from domain.decisions.models import DECISION_ID_PREFIX, Decision
from domain.exports.models import Job
from domain.powerfill.freshness import RunView
from domain.powerfill.models import parse_run_id
from domain.providers.models import ProviderHealthState
from resolvers.context import Context, Info
from resolvers.decisions import load_decisions
from resolvers.exports import load_jobs
from resolvers.providers import HEALTH_ID_PREFIX, health_id
from schema.fields import STATEMENT_COST, arg, costs
from schema.node import Node

# Each of these goes through its system's service, which checks the scope and the tenant.


async def find_job(context: Context, job_key: str) -> Job | None:
    return await context.loader(load_jobs).load(job_key)


async def find_decision(context: Context, transaction_id: str) -> Decision | None:
    return await context.loader(load_decisions).load(transaction_id)


async def find_decision_by_id(context: Context, node_id: str) -> Decision | None:
    decision = await find_decision(context, node_id.removeprefix(DECISION_ID_PREFIX))
    return decision if node_id.startswith(DECISION_ID_PREFIX) else None


async def find_run(context: Context, run_id: str) -> RunView | None:
    view = await context.services.powerfill.reports.run(context.caller, run_id)
    return view if view.run else None


async def _find_health(context: Context, node_id: str) -> ProviderHealthState | None:
    summary = await context.services.providers.health(context.caller)
    by_id = {health_id(summary.tenant_id, state): state for state in summary.providers}
    return by_id.get(node_id)


@strawberry.type
class Query:
    @strawberry.field(
        graphql_type=Node | None,
        description="The object with this id; null if there is none, or it is another tenant's.",
        metadata=costs(points=STATEMENT_COST),
    )
    async def node(self, info: Info, id: Annotated[strawberry.ID, arg("Its `id`.")]) -> object:
        if id.startswith(DECISION_ID_PREFIX):
            return await find_decision_by_id(info.context, id)
        if id.startswith(HEALTH_ID_PREFIX):
            return await _find_health(info.context, id)
        return await (find_run if parse_run_id(id) else find_job)(info.context, id)
