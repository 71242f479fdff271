from typing import Annotated, Any

import strawberry

from domain.fetch.catalog import Catalog
from resolvers.context import Info
from schema.fetch import FetchTypes
from schema.fields import arg
from schema.scalars import BigInt

AccountId = Annotated[BigInt, arg("From 1 to 2^63-1.")]
ExperimentId = Annotated[str | None, arg("Required with EXPERIMENT.")]


def build_query(catalog: Catalog) -> type:
    """The root field `fetchSources`. It has `parameters` only if some source uses one."""
    types = FetchTypes(catalog)

    async def fetch_sources(
        self: object,
        info: Info,
        account_id: AccountId,
        sources: Any,
        experiment_id: ExperimentId = None,
    ) -> Any:
        return await _fetch(info, account_id, sources, experiment_id, None)

    async def fetch_sources_with_parameters(
        self: object,
        info: Info,
        account_id: AccountId,
        sources: Any,
        experiment_id: ExperimentId = None,
        parameters: Any = None,
    ) -> Any:
        sent = vars(parameters) if parameters else {}
        by_name = {types.parameter_names[k]: v for k, v in sent.items() if isinstance(v, str)}
        return await _fetch(info, account_id, sources, experiment_id, by_name)

    # Strawberry reads the arguments' types from the annotations, and these two exist only now.
    resolver: Any = fetch_sources
    if types.parameters:
        resolver = fetch_sources_with_parameters
        resolver.__annotations__["parameters"] = Annotated[
            types.parameters | None, arg("What the requested sources need of them.")
        ]
    resolver.__annotations__["sources"] = Annotated[
        list[types.source], arg("At least one, and none twice.")  # type: ignore[name-defined]
    ]

    @strawberry.type
    class Query:
        fetch_sources: Any = strawberry.field(
            resolver=resolver,
            graphql_type=types.result,
            metadata={"catalog": catalog},  # The cost limit counts the calls with it.
            description="Fetch an account's data from several providers in parallel. Within one "
            "query, the same source and account are fetched once.",
        )

    return Query


async def _fetch(
    info: Info,
    account_id: int,
    sources: list[Any],
    experiment_id: str | None,
    parameters: dict[str, str] | None,
) -> object:
    context = info.context
    # Strawberry passes members of the enum, and the fast path passes their values.
    names = [getattr(source, "value", source) for source in sources]
    return await context.services.fetch.fetch(
        context.caller, account_id, names, experiment_id, parameters, context.provider_calls
    )
