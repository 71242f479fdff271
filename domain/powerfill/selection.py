"""Which of a report's rows a reader wants, and in what order."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, StrEnum
from typing import Any, NamedTuple

from pydantic.alias_generators import to_camel

from domain.errors import InvalidInput
from domain.formats.text import is_storable
from domain.paging import OrNull, decimal_key, integer_key, text_key
from domain.powerfill.report_types import Field, Report

MAX_LISTED_VALUES = 1000
# These are the ways in which other APIs write a test, such as `price[gte]` and `price__gte`.
_OTHER_STYLE = re.compile(r"(\w+?)(__|[\[<>!:])")
_BOOLEANS = {"true": True, "false": False}


class Operator(StrEnum):
    """A test of one column. The value is its name in GraphQL and in a URL."""

    EQ = "eq"
    IN = "in"
    IS_NULL = "isNull"
    GT = "gt"
    GTE = "gte"
    LT = "lt"
    LTE = "lte"


class Condition(NamedTuple):
    column: str
    operator: Operator
    # For IN, this is a tuple.
    value: Any


class Order(NamedTuple):
    """Nulls come last in either direction, and ties are in the report's own order."""

    column: str
    descending: bool = False


@dataclass(frozen=True, slots=True)
class Selection:
    """The conditions that rows must all meet, and their order. The default is the whole report."""

    conditions: tuple[Condition, ...] = ()
    order: Order | None = None

    def __post_init__(self) -> None:
        for column, operator, value in self.conditions:
            values = value if operator is Operator.IN else [value]
            if len(values) > MAX_LISTED_VALUES:
                raise InvalidInput(f"A filter may list at most {MAX_LISTED_VALUES:,} values")
            if not all(is_storable(each) for each in values if isinstance(each, str)):
                raise InvalidInput(f"The filter on {column} holds a NUL or a lone surrogate")

    def key_readers(self, report: Report) -> dict[str, Callable[[str], Any]]:
        """The parts of a row's cursor. Sorting by a column of the key does not repeat it."""
        if self.order is None or self.order.column in report.key_readers:
            return report.key_readers
        column = self.order.column
        return {column: OrNull(_reader_for(report.field(column))), **report.key_readers}

    def as_parameters(self) -> list[tuple[str, str]]:
        """The query parameters from which `selection_from` reads the same selection."""
        parameters = []
        for column, operator, value in self.conditions:
            if operator is Operator.IN:
                # No row is both, and that is what an empty list selects.
                nothing = [(f"{column}.isNull", each) for each in _BOOLEANS]
                parameters += [(f"{column}.in", _as_text(each)) for each in value] or nothing
            else:
                parameters.append((f"{column}.{operator}", _as_text(value)))
        if self.order:
            parameters.append(("order_by", "-" * self.order.descending + self.order.column))
        return parameters


WHOLE_REPORT = Selection()


def operators_for(field: Field) -> list[Operator]:
    is_number = field.kind in (Decimal, int)
    return list(Operator) if is_number else [Operator.EQ, Operator.IN, Operator.IS_NULL]


def selection_from(report: Report, parameters: Iterable[tuple[str, str]]) -> Selection:
    """Read `column=value` and `column.operator=value`. Other parameters are left alone."""
    fields = {name: each for each in report.fields for name in (each.name, to_camel(each.name))}
    conditions, order = [], None
    # A column that is given several values may have any of them.
    listed: dict[tuple[str, str], list[object]] = {}
    for name, text in parameters:
        column, _, operator = name.replace(".is_null", ".isNull").partition(".")
        if (other_style := _OTHER_STYLE.match(name)) and other_style[1] in fields:
            # To ignore it would give every row, as if all had passed the test.
            raise InvalidInput(f"Write a test as {other_style[1]}=… or {other_style[1]}.gte=…")
        if name == "order_by":
            if (sorted_by := fields.get(text.removeprefix("-"))) is None:
                raise InvalidInput(f"order_by must be one of {', '.join(report.names)}")
            order = Order(sorted_by.name, descending=text.startswith("-"))
        elif field := fields.get(column):
            if operator and operator not in operators_for(field):
                raise InvalidInput(f"{column} can be tested with {', '.join(operators_for(field))}")
            read = _read_boolean if operator == Operator.IS_NULL else _reader_for(field)
            try:
                value = read(text)
            except (ValueError, ArithmeticError):
                raise InvalidInput(f"{name} must be {_wanted(field, operator)}") from None
            if operator in ("", Operator.IN):
                listed.setdefault((field.name, operator), []).append(value)
            else:
                conditions.append(Condition(field.name, Operator(operator), value))
    conditions += [
        Condition(column, Operator.IN, tuple(values)) for (column, _), values in listed.items()
    ]
    return Selection(tuple(conditions), order)


def _reader_for(field: Field) -> Callable[[str], Any]:
    if issubclass(field.kind, Enum):
        return field.kind
    readers: dict[type, Callable[[str], Any]] = {
        Decimal: decimal_key,
        int: integer_key,
        bool: _read_boolean,
    }
    return readers.get(field.kind, text_key)


def _read_boolean(text: str) -> bool:
    if text.lower() not in _BOOLEANS:
        raise ValueError(text)
    return _BOOLEANS[text.lower()]


def _wanted(field: Field, operator: str) -> str:
    if operator == Operator.IS_NULL or field.kind is bool:
        return "true or false"
    if issubclass(field.kind, Enum):
        return f"one of {', '.join(each.value for each in field.kind)}"
    return {Decimal: "a number", int: "a whole number"}.get(field.kind, "text with no NUL")


def _as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
