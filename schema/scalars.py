"""The custom scalars. `SCALARS` maps the Python type in an annotation to each."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, NewType

import strawberry
from graphql import (
    FloatValueNode,
    IntValueNode,
    ListValueNode,
    ObjectValueNode,
    Undefined,
    ValueNode,
    value_from_ast_untyped,
)
from strawberry.types.scalar import ScalarDefinition

from domain.paging import decimal_key

BigInt = NewType("BigInt", int)
Json = NewType("Json", object)

_INTEGER = re.compile(r"-?[0-9]{1,40}")


def _parse_big_int(value: object) -> int:
    if type(value) is int or (isinstance(value, str) and _INTEGER.fullmatch(value)):
        return int(value)
    if isinstance(value, Decimal) and abs(value) < 10**40 and value == int(value):
        return int(value)
    raise ValueError("BigInt takes an integer, or a string of digits")


def _parse_decimal(value: object) -> Decimal:
    if type(value) in (str, int, Decimal):
        with suppress(ValueError, ArithmeticError):
            return decimal_key(str(value))
    raise ValueError('Decimal takes a number, or a string such as "12.50"')


def _parse_decimal_literal(node: ValueNode, variables: object = None) -> Decimal:
    is_number = isinstance(node, FloatValueNode | IntValueNode)
    return _parse_decimal(node.value if is_number else value_from_ast_untyped(node))  # type: ignore[attr-defined]


def _parse_time(value: object) -> datetime:
    try:
        moment = datetime.fromisoformat(value)  # type: ignore[arg-type]
        if moment.tzinfo:
            return moment.astimezone(UTC)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("DateTime takes a time with an offset, such as 2026-01-15T10:30:00Z")


def _format_time(moment: datetime | str) -> str:
    return moment if isinstance(moment, str) else moment.isoformat().replace("+00:00", "Z")


def _format_decimal(number: Decimal | str) -> str:
    # A store may give the number as text already. The "f" format never uses an exponent.
    return number if isinstance(number, str) else f"{number:f}"


def _parse_json_literal(node: ValueNode, variables: dict[str, Any] | None = None) -> object:
    """Read JSON that is written in the query. A fraction becomes a Decimal, to stay exact."""
    if isinstance(node, FloatValueNode):
        return Decimal(node.value)
    if isinstance(node, ListValueNode):
        return [_parse_json_literal(item, variables) for item in node.values]
    if isinstance(node, ObjectValueNode):
        return {f.name.value: _parse_json_literal(f.value, variables) for f in node.fields}
    value = value_from_ast_untyped(node, variables)
    return None if value is Undefined else value


SCALARS: Mapping[object, ScalarDefinition] = {
    Json: strawberry.scalar(
        name="JSON",
        description="Any JSON value.",
        parse_value=lambda value: value,
        parse_literal=_parse_json_literal,
    ),
    Decimal: strawberry.scalar(
        name="Decimal",
        description="An exact number. Send a string or a number; it comes back as a string.",
        serialize=_format_decimal,
        parse_value=_parse_decimal,
        parse_literal=_parse_decimal_literal,
    ),
    BigInt: strawberry.scalar(
        name="BigInt",
        description="A 64-bit integer. Send a number or a string; it comes back as a string, "
        "because JavaScript rounds numbers past 2^53.",
        serialize=str,
        parse_value=_parse_big_int,
    ),
    datetime: strawberry.scalar(
        name="DateTime",
        description="An RFC 3339 time. Send it with any offset; it comes back in UTC.",
        serialize=_format_time,
        parse_value=_parse_time,
    ),
}
