"""Fetch's GraphQL types. Most are built at the start, because the settings can add sources."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from typing import Any, NamedTuple

import strawberry

from domain.fetch.catalog import Catalog
from domain.fetch.fields import CUSTOMER_DATA, FieldType, ListType, ObjectType, Scalar
from domain.fetch.models import FailureCause
from domain.fetch.sources import Source
from schema.fields import doc
from schema.scalars import BigInt, Json

strawberry.enum(FailureCause, name="DataProviderFailureCause", description="Why a source failed.")

_SCALARS: dict[Scalar, Any] = {
    Scalar.STRING: str,
    Scalar.INT: int,
    Scalar.BIG_INT: BigInt,
    Scalar.FLOAT: float,
    Scalar.DECIMAL: Decimal,
    Scalar.BOOLEAN: bool,
    Scalar.DATE: date,
    Scalar.DATE_TIME: datetime,
    Scalar.JSON: Json,
}


@strawberry.type(description="What CDS or CRO knows of an account. A field it left out is null.")
class CustomerData:
    account_id: BigInt | None = doc("The account.")
    locale_code: str | None = doc("Language and region, such as en-GB.")
    country_code: str | None = doc("The country, such as GB.")
    jurisdictional_code: str | None = doc("The jurisdiction, such as UK.")
    programme: str | None = doc("The programme that the account is in.")
    initiatives: list[str] | None = doc("The initiatives that the account takes part in.")


@strawberry.type(description="An account's place in an experiment.")
class ExperimentData:
    id: str | None = strawberry.field(
        description="The experiment.",
        deprecation_reason="Use `experimentId`. Apollo Client and Relay merge objects that have "
        "the same `id`, and would show one account the variant of another.",
    )
    variant: str | None = doc("The variant that the account was given.")

    @strawberry.field(description="The experiment.")
    @staticmethod
    def experiment_id(data: strawberry.Parent["ExperimentData"]) -> str | None:
        return data.id


class _Member(NamedTuple):
    """A field of a type that is built at the start."""

    attribute: str
    type: Any
    description: str
    name: str | None = None


class FetchTypes:
    """The types that `fetchSources` takes and returns, for one gateway's sources."""

    def __init__(self, catalog: Catalog) -> None:
        names: Any = Enum("DataProviderSource", {name: name for name in catalog.sources})  # type: ignore[misc]
        self.source = strawberry.enum(names, description="A provider of account data.")
        self._failure = _object_type(
            "DataProviderFailure",
            "Why one source has no value.",
            [
                _Member("source", self.source, "The source that failed."),
                _Member("cause", FailureCause, "The kind of failure, from the last attempt."),
                _Member("message", str, "What happened, for people."),
            ],
        )
        # CDS and CRO share their result type, so each is built once.
        self._source_results: dict[str, Any] = {}
        self.result = _object_type(
            "FetchResult",
            "One answer for each source that was requested.",
            [self._result_member(source) for source in catalog.sources.values()],
        )
        # The parameters' names by the attributes that hold them.
        self.parameter_names = {
            f"parameter_{index}": name for index, name in enumerate(catalog.parameters)
        }
        self.parameters = self._parameters_type(catalog) if catalog.parameters else None

    def _result_member(self, source: Source) -> _Member:
        if source.result_type_name not in self._source_results:
            self._source_results[source.result_type_name] = self._source_result(source)
        result_type = self._source_results[source.result_type_name]
        description = f"Null unless {source.name} was requested."
        return _Member(source.attribute, result_type | None, description, source.graphql_name)

    def _source_result(self, source: Source) -> Any:
        value_type: Any
        if source.value_type is CUSTOMER_DATA:
            value_type, whose = CustomerData, "CDS or CRO"
        elif source.is_built_in:
            value_type, whose = ExperimentData, source.name
        else:
            value_type, whose = _declared_type(source.value_type, source.name), source.name
        return _object_type(
            source.result_type_name,
            f"The answer from {whose}: it has either a value or a failure.",
            [
                _Member("value", value_type | None, "The data."),
                _Member("failure", self._failure | None, "Why there is none."),
                _Member("age_seconds", float | None, "Its age if it is from the cache, else null."),
            ],
        )

    def _parameters_type(self, catalog: Catalog) -> Any:
        members = []
        for attribute, name in self.parameter_names.items():
            users = [each.name for each in catalog.sources.values() if name in each.parameters]
            members.append(
                _Member(attribute, str | None, f"Required with {', '.join(users)}.", name)
            )
        description = "Values that some sources need besides the account."
        holder = _class_with("FetchParameters", members, default=strawberry.UNSET)
        return strawberry.input(holder, description=description)


def _declared_type(declared: FieldType, source: str) -> Any:
    if isinstance(declared, ListType):
        item = _declared_type(declared.item, source)
        return list[item | None]  # type: ignore[valid-type]
    if isinstance(declared, ObjectType):
        members = [
            _Member(
                field.attribute,
                _declared_type(field.type, source) | None,
                f"Null if {source} left it out.",
                field.name,
            )
            for field in declared.fields
        ]
        return _object_type(declared.name, f"Data from {source}.", members)
    return _SCALARS[declared]


def _object_type(name: str, description: str, members: Iterable[_Member]) -> Any:
    return strawberry.type(_class_with(name, members), description=description)


def _class_with(name: str, members: Iterable[_Member], **field_options: Any) -> type:
    namespace: dict[str, Any] = {"__annotations__": {}}
    for member in members:
        namespace["__annotations__"][member.attribute] = member.type
        namespace[member.attribute] = strawberry.field(
            name=member.name, description=member.description, **field_options
        )
    return type(name, (), namespace)
