"""Applies a plan to values, a column at a time.

A column is the values that one field has in all the rows of a list. Each `complete_…` function
takes a column that is not empty and holds no None, and returns the completed values in the same
order. `planning` binds their other arguments.
"""

from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from operator import attrgetter
from types import NoneType
from typing import Any, NamedTuple

from graphql import UndefinedType

Column = Sequence[Any]
ColumnCompleter = Callable[[Column], Column]


class NotPlainData(Exception):
    """The expected way to give up: graphql-core has to complete this value."""


class ValuePlan(NamedTuple):
    """How to complete the values at one place in a query."""

    # One of the `complete_…` functions below, with every argument bound but the column.
    complete_non_null: ColumnCompleter
    nullable: bool
    # Values of exactly these types go into the response as they are.
    unchanged_types: frozenset[type]

    def complete_column(self, values: Column) -> Column:
        if str in self.unchanged_types and _is_all_text(values):
            return values
        # A column has many values and few types, so the checks are made on the types.
        types = set(map(type, values))
        if types <= self.unchanged_types:
            # An empty column ends here too, and so does a nullable one that holds only None.
            return values
        if not all(map(_is_plain_data, types)):
            raise NotPlainData
        if NoneType not in types:
            return self.complete_non_null(values)
        if not self.nullable:
            raise NotPlainData
        completed = iter(self.complete_non_null([value for value in values if value is not None]))
        return [None if value is None else next(completed) for value in values]

    def complete_value(self, value: object) -> Any:
        """The same as a column of one value, without the cost of building a set."""
        value_type: type = type(value)
        if value_type in self.unchanged_types:
            return value
        if value is None or not _is_plain_data(value_type):
            raise NotPlainData
        return self.complete_non_null((value,))[0]


# The Python attribute to read for each selected field, and the plan for what is read.
AttributePlans = list[tuple[str, ValuePlan]]


def complete_leaves(serialize: Callable[[Any], Any], values: Column) -> Column:
    return list(map(serialize, values))


def complete_type_names(type_name: str, values: Column) -> Column:
    return [type_name] * len(values)


def complete_lists(item_plan: ValuePlan, lists: Column) -> Column:
    # Any other iterable might be readable only once, and giving up later would lose its items.
    if not set(map(type, lists)) <= {list, tuple}:
        raise NotPlainData
    return list(map(item_plan.complete_column, lists))


def complete_objects(row_type: type, attributes: AttributePlans, objects: Column) -> Column:
    """Split the objects into columns, complete each, and join them into `row_type` instances."""
    first = objects[0]
    if len(objects) == 1:
        return [row_type(*[plan.complete_value(getattr(first, name)) for name, plan in attributes])]

    # Rows from the database are named tuples, which `zip` splits into columns in one pass.
    tuple_columns = {}
    if hasattr(first, "_fields") and len(set(map(type, objects))) == 1:
        tuple_columns = dict(zip(first._fields, zip(*objects, strict=True), strict=True))

    completed_columns = []
    for name, plan in attributes:
        column = tuple_columns.get(name) or list(map(attrgetter(name), objects))
        completed_columns.append(plan.complete_column(column))
    return list(map(row_type, *completed_columns))


def _is_all_text(values: Column) -> bool:
    """Most columns are. `join` checks that several times faster than a set of types is built."""
    try:
        "".join(values)
    except TypeError:
        return False
    return True


@cache
def _is_plain_data(value_type: type) -> bool:
    """graphql-core raises an exception, awaits an awaitable and takes Undefined for null."""
    return not issubclass(value_type, Exception | Awaitable | UndefinedType)
