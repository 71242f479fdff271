"""Joins the systems' root fields into one schema."""

from functools import cache

import strawberry
from strawberry.schema.config import StrawberryConfig

from resolvers import decisions, exports, fetch, powerfill, providers
from schema.scalars import SCALARS


@strawberry.type(description="Reads. `X-Tenant-Id` chooses the tenant.")
class Query(powerfill.Query, decisions.Query, exports.Query, providers.Query, fetch.Query):
    pass


@strawberry.type(description="Writes and controls.")
class Mutation(powerfill.Mutation, decisions.Mutation, exports.Mutation, providers.Mutation):
    pass


@strawberry.type(description="Live updates from any process, over graphql-transport-ws.")
class Subscription(powerfill.Subscription, exports.Subscription, providers.Subscription):
    pass


@cache
def build_schema() -> strawberry.Schema:
    config = StrawberryConfig(scalar_map=SCALARS)
    return strawberry.Schema(Query, Mutation, Subscription, config=config)
