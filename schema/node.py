"""The interface of the objects that can be fetched again by their id alone."""

import strawberry

from domain.decisions.models import Decision
from domain.exports.models import Job
from domain.powerfill.freshness import RunView
from domain.providers.models import ProviderHealthState
from schema.fields import doc

# Resolvers return the domain's own objects, so a value's GraphQL type follows from its class.
TYPE_NAMES: dict[type, str] = {
    Decision: "Decision",
    Job: "ExportJob",
    ProviderHealthState: "ProviderHealth",
    RunView: "PowerFillRun",
}


def type_name_of(value: object, *_: object) -> str:
    return TYPE_NAMES[type(value)]


@strawberry.interface(description="An object that `node` can fetch by its id.")
class Node:
    id: strawberry.ID = doc("Unique among all such objects.")
