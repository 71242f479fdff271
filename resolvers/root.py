"""Joins the systems' root fields into one schema."""

from functools import cache

import strawberry
from strawberry.schema.config import StrawberryConfig

from domain.fetch.catalog import Catalog
from resolvers import decisions, exports, fetch, nodes, powerfill, providers
from resolvers import federation as subgraph
from resolvers.transport.library_internals import (
    allow_disabling_error_propagation,
    resolve_types_with,
)
from schema.node import type_name_of
from schema.scalars import SCALARS


@strawberry.type(description="Writes and controls.")
class Mutation(powerfill.Mutation, decisions.Mutation, exports.Mutation, providers.Mutation):
    pass


@strawberry.type(
    description="Live updates from any process, over a WebSocket or server-sent events."
)
class Subscription(
    powerfill.Subscription, decisions.Subscription, exports.Subscription, providers.Subscription
):
    pass


def build_schema(catalog: Catalog | None = None, *, federation: bool = False) -> strawberry.Schema:
    """Without a catalog, the schema of a gateway that has only the built-in sources."""
    if catalog is None or catalog.is_built_in:
        return _built_in_schema(federation)
    return _schema_for(catalog, federation)


@cache
def _built_in_schema(federation: bool) -> strawberry.Schema:
    return _schema_for(Catalog(), federation)


def _schema_for(catalog: Catalog, federation: bool) -> strawberry.Schema:
    parts: list[type] = [
        nodes.Query,
        powerfill.Query,
        decisions.Query,
        exports.Query,
        providers.Query,
    ]
    scalars = dict(SCALARS)
    if federation:
        parts.insert(0, subgraph.Query)
        scalars[subgraph.Representation] = subgraph.REPRESENTATION_SCALAR
    query = strawberry.type(
        type("Query", (*parts, fetch.build_query(catalog)), {}),
        description="Reads. `X-Tenant-Id` chooses the tenant.",
    )
    config = StrawberryConfig(scalar_map=scalars)
    schema = strawberry.Schema(query, Mutation, Subscription, config=config)
    resolve_types_with(schema, type_name_of)
    allow_disabling_error_propagation(schema)
    return schema
