"""The `where` and `orderBy` arguments of a report, which follow from its columns."""

from decimal import Decimal
from enum import Enum
from functools import cache
from typing import Any

import strawberry
from pydantic.alias_generators import to_pascal

from domain.powerfill.report_types import Field, Report
from domain.powerfill.selection import Condition, Operator, Order, Selection, operators_for

_MEANINGS = {
    Operator.EQ: "Equal to this.",
    Operator.IN: "Equal to one of these, which may be up to 1,000.",
    Operator.IS_NULL: "True for rows with no value, and false for rows with one.",
    Operator.GT: "Greater than this.",
    Operator.GTE: "At least this.",
    Operator.LT: "Less than this.",
    Operator.LTE: "At most this.",
}
_SCALAR_NAMES: dict[type, str] = {str: "String", int: "Int", bool: "Boolean", Decimal: "Decimal"}


@strawberry.enum(description="Nulls come last in either direction.")
class SortDirection(Enum):
    ASC = "ASC"
    DESC = "DESC"


def where_type(report: Report) -> Any:
    members = {
        field.name: (_filter_type(Field("", field.kind, "")) | None, field.description)
        for field in report.fields
    }
    return _input_type(f"{to_pascal(report.name)}Where", "Tests that a row must all pass.", members)


def order_type(report: Report) -> Any:
    prefix = to_pascal(report.name)
    names: Any = Enum(f"{prefix}Field", {name.upper(): name for name in report.names})  # type: ignore[misc]
    columns = strawberry.enum(names, description="A column of the report.")
    namespace = {
        "__annotations__": {"field": columns, "direction": SortDirection},
        "field": strawberry.field(description="The column to sort by."),
        "direction": strawberry.field(description="Which way.", default=SortDirection.ASC),
    }
    description = "An order for the rows. Ties stay in the report's own order."
    return strawberry.input(type(f"{prefix}OrderBy", (), namespace), description=description)


def selection_of(where: object, order_by: Any) -> Selection:
    """A test whose value is null is left out, so that a variable can turn it off."""
    conditions = [
        Condition(column, operator, tuple(value) if operator is Operator.IN else value)
        for column, tests in (vars(where) if where else {}).items()
        for operator in Operator
        if (value := getattr(tests, _attribute(operator), None)) not in (None, strawberry.UNSET)
    ]
    order = order_by and Order(order_by.field.value, order_by.direction is SortDirection.DESC)
    return Selection(tuple(conditions), order or None)


@cache
def _filter_type(field: Field) -> Any:
    kind: Any = field.kind
    types = {Operator.IN: list[kind], Operator.IS_NULL: bool}
    members = {
        _attribute(operator): (types.get(operator, kind) | None, _MEANINGS[operator])
        for operator in operators_for(field)
    }
    names = {_attribute(operator): operator.value for operator in Operator}
    name = f"{_SCALAR_NAMES.get(kind, kind.__name__)}Filter"
    return _input_type(name, "Tests of one column. One that is null is not made.", members, names)


def _attribute(operator: Operator) -> str:
    return f"test_{operator.name.lower()}"  # `in` could not be an attribute.


def _input_type(
    name: str,
    description: str,
    members: dict[str, tuple[Any, str]],
    graphql_names: dict[str, str] | None = None,
) -> Any:
    namespace: dict[str, Any] = {"__annotations__": {}}
    for attribute, (annotation, meaning) in members.items():
        namespace["__annotations__"][attribute] = annotation
        namespace[attribute] = strawberry.field(
            name=(graphql_names or {}).get(attribute), description=meaning, default=strawberry.UNSET
        )
    return strawberry.input(type(name, (), namespace), description=description)
