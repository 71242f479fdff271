"""Builds the plan for a selection from the schema and the query, without looking at any value.

A plan is a tree with the shape of the selection. It is made of functions and msgspec Structs, so no
text from a query is ever compiled.
"""

from dataclasses import dataclass
from functools import partial
from types import NoneType

import msgspec
from graphql import (
    GraphQLEnumType,
    GraphQLError,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLOutputType,
    GraphQLScalarType,
)

from resolvers.transport.fast_path.completing import (
    AttributePlans,
    ColumnCompleter,
    ValuePlan,
    complete_leaves,
    complete_lists,
    complete_objects,
    complete_type_names,
)
from resolvers.transport.library_internals import (
    InterceptingExecutor,
    MergedField,
    field_name,
    leaf_serializer,
    plain_attribute_name,
)

# These scalars serialize a str as itself.
_TEXT_SCALARS = frozenset({"String", "ID", "Decimal"})
# A Struct type takes about as much memory as the plans of this many fields.
_FIELDS_PER_ROW_TYPE = 10


class CannotPlan(Exception):
    """The expected way to give up: the selection does more than read attributes, or is too big."""


@dataclass(slots=True)
class FieldBudget:
    """How many more fields one operation's plans may hold.

    A fragment is planned again wherever it is spread, so without a budget a short query could fill
    memory with plans.
    """

    remaining: int

    def spend(self, fields: int) -> None:
        self.remaining -= fields
        if self.remaining < 0:
            raise CannotPlan


class Planner:
    """Plans selections of one operation. The executor expands its fragments and applies @skip."""

    def __init__(self, executor: InterceptingExecutor, field_budget: FieldBudget) -> None:
        self._executor = executor
        self._field_budget = field_budget

    def plan(self, output_type: GraphQLOutputType, field: MergedField) -> ValuePlan:
        """Plan the field and everything below it, or raise CannotPlan."""
        nullable = not isinstance(output_type, GraphQLNonNull)
        bare_type = output_type.of_type if isinstance(output_type, GraphQLNonNull) else output_type
        unchanged_types: set[type] = {NoneType} if nullable else set()
        complete: ColumnCompleter
        if isinstance(bare_type, GraphQLScalarType | GraphQLEnumType):
            complete = partial(complete_leaves, leaf_serializer(bare_type))
            if bare_type.name in _TEXT_SCALARS:
                unchanged_types.add(str)
        elif isinstance(bare_type, GraphQLList):
            complete = partial(complete_lists, self.plan(bare_type.of_type, field))
        elif isinstance(bare_type, GraphQLObjectType) and not bare_type.is_type_of:
            complete = self._plan_object(bare_type, field)
        else:
            # With a union, an interface or `is_type_of`, the type depends on each value.
            raise CannotPlan
        return ValuePlan(complete, nullable, frozenset(unchanged_types))

    def _plan_object(self, object_type: GraphQLObjectType, field: MergedField) -> ColumnCompleter:
        try:
            selected = self._executor.selected_fields(object_type, field)
        except GraphQLError:
            # A null was given to @skip or @include, which is an error only if there is a row.
            raise CannotPlan from None
        attributes: AttributePlans = [
            self._plan_attribute(object_type, subfield) for subfield in selected.values()
        ]
        self._field_budget.spend(_FIELDS_PER_ROW_TYPE + len(attributes))
        if not attributes:
            raise CannotPlan  # Every field is skipped, so there is no column to make rows from.
        return partial(complete_objects, _row_type(list(selected)), attributes)

    def _plan_attribute(
        self, object_type: GraphQLObjectType, field: MergedField
    ) -> tuple[str, ValuePlan]:
        name = field_name(field)
        if name == "__typename":
            # The value that is read is ignored. `__class__` is used because every object has it.
            complete = partial(complete_type_names, object_type.name)
            return "__class__", ValuePlan(complete, nullable=False, unchanged_types=frozenset())
        definition = object_type.fields.get(name)
        if definition is None or (attribute := plain_attribute_name(definition)) is None:
            raise CannotPlan
        return attribute, self.plan(definition.type, field)


def _row_type(response_keys: list[str]) -> type:
    """A Struct that encodes as a JSON object with these keys, and is quicker to make than a dict.

    A client chooses the keys, and one such as `__class__` cannot be an attribute. The attributes
    are therefore numbered, and take the keys as their names only in JSON.
    """
    json_names = {f"field{position}": key for position, key in enumerate(response_keys)}
    return msgspec.defstruct("Row", list(json_names), rename=json_names, gc=False)
