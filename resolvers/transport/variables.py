"""Gives graphql-core's own scalars the numbers that they expect.

A request's JSON is read with exact decimals, so that an amount keeps every digit. `Int`, `Float`
and `ID` know nothing of those.
"""

from decimal import Decimal
from typing import Any

from graphql import (
    GraphQLInputObjectType,
    GraphQLType,
    get_named_type,
    is_enum_type,
    is_specified_scalar_type,
)

from domain.errors import InvalidInput

_MAY_HOLD_A_DECIMAL = frozenset({Decimal, list, dict})


def with_plain_numbers(variables: dict[str, Any], types: dict[str, GraphQLType]) -> dict[str, Any]:
    if _MAY_HOLD_A_DECIMAL.isdisjoint(map(type, variables.values())):
        return variables
    return {
        name: _converted(value, get_named_type(types[name]), name) if name in types else value
        for name, value in variables.items()
    }


def _converted(value: Any, kind: Any, variable: str) -> Any:
    if isinstance(kind, GraphQLInputObjectType) and isinstance(value, dict):
        fields = kind.fields
        return {
            name: _converted(each, get_named_type(fields[name].type), variable)
            if name in fields
            else each
            for name, each in value.items()
        }
    if isinstance(value, list):
        return [_converted(each, kind, variable) for each in value]
    if not isinstance(value, Decimal) or not (is_specified_scalar_type(kind) or is_enum_type(kind)):
        return value
    number = float(value)
    if kind.name == "Float" and Decimal(repr(number)) != value:
        # The only place for a Float here is inside an event, where it may be an amount.
        raise InvalidInput(f"${variable} has more digits than a Float keeps. Declare it as JSON.")
    return int(value) if kind.name != "Float" and number.is_integer() else number
