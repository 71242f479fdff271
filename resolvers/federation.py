"""What makes the gateway an Apollo Federation 2 subgraph, when `graphql.federation` is on.

Strawberry's own support wants the keys declared on the types, which would put them in the schema of
every gateway. So they are added only to the text that a router reads.
"""

import re
from collections.abc import Awaitable, Callable
from typing import Annotated, Any, NewType

import strawberry

from domain.errors import InvalidInput
from resolvers import nodes
from resolvers.context import Context, Info
from resolvers.decisions import Decision
from resolvers.exports import ExportJob
from resolvers.powerfill import PowerFillRun
from schema.fields import STATEMENT_COST, arg, costs

Representation = NewType("Representation", object)
REPRESENTATION_SCALAR = strawberry.scalar(
    name="_Any",
    description="An entity's `__typename` and key.",
    serialize=lambda value: value,
    parse_value=lambda value: value,
)
_Entity: Any = Annotated[
    Decision | ExportJob | PowerFillRun,
    strawberry.union("_Entity", description="A type that other subgraphs may refer to."),
]
# For each entity, the fields that are its keys, each with the function that looks it up.
_KEYS: dict[str, dict[str, Callable[[Context, str], Awaitable[object]]]] = {
    "Decision": {"transactionId": nodes.find_decision, "id": nodes.find_decision_by_id},
    "ExportJob": {"id": nodes.find_job},
    "PowerFillRun": {"id": nodes.find_run},
}
_LINK = """extend schema
  @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])"""


def subgraph_text(schema: strawberry.Schema) -> str:
    directives = {
        name: " ".join(f'@key(fields: "{key}")' for key in keys) for name, keys in _KEYS.items()
    }
    directives["PageInfo"] = "@shareable"  # Any subgraph with connections has this type too.
    text = str(schema)
    for name, added in directives.items():
        text = re.sub(rf"^(type {name}\b[^{{]*)", rf"\1{added} ", text, flags=re.MULTILINE)
    return f"{_LINK}\n\n{text}"


async def _find_entity(context: Context, representation: object) -> object:
    if isinstance(representation, dict):
        for key, find in _KEYS.get(str(representation.get("__typename")), {}).items():
            if type(value := representation.get(key)) in (str, int):
                return await find(context, str(value))
    raise InvalidInput(f"A representation must be one of {', '.join(_KEYS)}, with its key")


@strawberry.type(name="_Service", description="This subgraph, as a router sees it.")
class _Service:
    @strawberry.field(description="Its schema, with the directives of Apollo Federation.")
    def sdl(self, info: Info) -> str:
        return subgraph_text(info.schema)


@strawberry.type
class Query:
    @strawberry.field(
        name="_service", description="For a federation router.", metadata=costs(points=10_000)
    )
    def federation_service(self) -> _Service:
        return _Service()

    @strawberry.field(
        name="_entities",
        graphql_type=list[_Entity | None],
        description="For a federation router. Each entity needs its own scope and tenant.",
        metadata={"points_each": STATEMENT_COST},
    )
    def federation_entities(
        self, info: Info, representations: Annotated[list[Representation], arg("What to look up.")]
    ) -> list[Awaitable[object]]:
        # With an awaitable for each, a refusal makes only its own entity null.
        return [_find_entity(info.context, each) for each in representations]
