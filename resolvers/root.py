"""Joins the systems' root fields into one schema."""

from functools import cache

import strawberry
from strawberry.schema.config import StrawberryConfig

from domain.fetch.catalog import Catalog
from resolvers import decisions, exports, fetch, powerfill, providers
from schema.scalars import SCALARS


@strawberry.type(description="Writes and controls.")
class Mutation(powerfill.Mutation, decisions.Mutation, exports.Mutation, providers.Mutation):
    pass


@strawberry.type(description="Live updates from any process, over graphql-transport-ws.")
class Subscription(powerfill.Subscription, exports.Subscription, providers.Subscription):
    pass


def build_schema(catalog: Catalog | None = None) -> strawberry.Schema:
    """Without a catalog, the schema of a gateway that has only the built-in sources."""
    if catalog is None or catalog.is_built_in:
        return _built_in_schema()
    return _schema_for(catalog)


@cache
def _built_in_schema() -> strawberry.Schema:
    return _schema_for(Catalog())


def _schema_for(catalog: Catalog) -> strawberry.Schema:
    systems = (powerfill.Query, decisions.Query, exports.Query, providers.Query)
    query = strawberry.type(
        type("Query", (*systems, fetch.build_query(catalog)), {}),
        description="Reads. `X-Tenant-Id` chooses the tenant.",
    )
    config = StrawberryConfig(scalar_map=SCALARS)
    return strawberry.Schema(query, Mutation, Subscription, config=config)
