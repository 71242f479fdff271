"""Every use of a private or undocumented part of Strawberry or graphql-core.

pyproject.toml holds both libraries to one minor version because of this module.
tests/api/test_library_internals.py fails if an upgrade changes something that is used here.
"""

from collections.abc import Awaitable, Callable, Mapping
from enum import StrEnum
from functools import partial
from inspect import isawaitable, iscoroutinefunction
from typing import Any, NamedTuple

import strawberry
from graphql import (
    ExecutionResult,
    Executor,
    GraphQLField,
    GraphQLInterfaceType,
    GraphQLLeafType,
    GraphQLObjectType,
    GraphQLOutputType,
    GraphQLResolveInfo,
    GraphQLSchema,
    GraphQLUnionType,
    ResponsePath,
    get_named_type,
    is_leaf_type,
    located_error,
)
from graphql.execution.collect_fields import FieldDetailsList, collect_fields
from graphql.type.directives import GraphQLDisableErrorPropagationDirective
from strawberry.types.field import StrawberryField

# Strawberry

# Strawberry leaves its own description of a field or an argument under this key of `extensions`.
_STRAWBERRY_DEFINITION = "strawberry-definition"


def core_schema(schema: strawberry.Schema) -> GraphQLSchema:
    """The graphql-core schema that Strawberry built."""
    return schema._schema


def resolve_types_with(schema: strawberry.Schema, type_name_of: Callable[..., str]) -> None:
    """Have one function name the type of each value of an interface or a union.

    Strawberry would instead check that each value is an instance of its own class for the type.
    Ours are the domain's objects, and such a check also keeps a type off the fast path.
    """
    for each in core_schema(schema).type_map.values():
        if isinstance(each, GraphQLInterfaceType | GraphQLUnionType):
            each.resolve_type = type_name_of
        elif isinstance(each, GraphQLObjectType):
            each.is_type_of = None


def allow_disabling_error_propagation(schema: strawberry.Schema) -> None:
    """graphql-core obeys the directive, but only a schema that lists it lets it past validation."""
    core = core_schema(schema)
    core.directives = (*core.directives, GraphQLDisableErrorPropagationDirective)


def plain_attribute_name(field: GraphQLField) -> str | None:
    """The attribute that the field reads; None if it has a resolver, extension or permission."""
    definition: StrawberryField | None = field.extensions.get(_STRAWBERRY_DEFINITION)
    return definition.python_name if definition and definition.is_basic_field else None


def field_metadata(field: GraphQLField) -> Mapping[str, Any]:
    """What was given to `strawberry.field` as `metadata`."""
    definition: StrawberryField | None = field.extensions.get(_STRAWBERRY_DEFINITION)
    return definition.metadata if definition else {}


class DirectResolver(NamedTuple):
    """A root field's resolver as it was written, without Strawberry's wrappers."""

    function: Callable[..., Awaitable[Any]]
    definition: StrawberryField
    parameter_names: dict[str, str]  # The Python name of each GraphQL argument.

    def call(self, info: GraphQLResolveInfo[Any], arguments: dict[str, Any]) -> Awaitable[Any]:
        keywords = {self.parameter_names[name]: value for name, value in arguments.items()}
        # A root field has no parent object, so the resolver's `self` is None.
        return self.function(None, strawberry.Info(info, self.definition), **keywords)


def direct_resolver(field: GraphQLField) -> DirectResolver | None:
    """None if the wrappers have work to do.

    They run extensions and permissions, convert input objects, and adapt the call to any resolver
    that is not `async def resolver(self, info, ...)`.
    """
    definition: StrawberryField = field.extensions[_STRAWBERRY_DEFINITION]
    resolver = definition.base_resolver
    if (
        resolver is None
        or definition.extensions
        or not iscoroutinefunction(resolver.wrapped_func)
        or list(resolver.signature.parameters)[:2] != ["self", "info"]
        or not all(is_leaf_type(get_named_type(each.type)) for each in field.args.values())
    ):
        return None
    parameter_names = {
        name: argument.extensions[_STRAWBERRY_DEFINITION].python_name
        for name, argument in field.args.items()
    }
    return DirectResolver(resolver.wrapped_func, definition, parameter_names)


# graphql-core

# One field of the response. A query may select it more than once, so it is a list of selections.
MergedField = FieldDetailsList

NOT_COMPLETED = object()


def field_name(field: MergedField) -> str:
    """Its name in the schema, whatever its alias."""
    return field[0].node.name.value


def place_in_query(output_type: GraphQLOutputType, field: MergedField) -> tuple[object, ...]:
    """A key that is the same in every request, for as long as the parsed query is kept."""
    return (output_type, *[id(selection.node) for selection in field])


def leaf_serializer(leaf_type: GraphQLLeafType) -> Callable[[Any], Any]:
    return partial(Executor.complete_leaf_value, leaf_type)


class OnError(StrEnum):
    """What a field's error does to the rest of the response, as a request's `onError` names it."""

    # The null climbs to the nearest field that may be null.
    PROPAGATE = "PROPAGATE"
    # Only that field is null, whatever its type says.
    NULL = "NULL"
    # Nothing more runs, and there is no data.
    HALT = "HALT"


class OnErrorExecutor(Executor[Any]):
    """graphql-core's executor, with a choice of OnError. `subscribe` passes that on by keyword."""

    def __init__(
        self, *arguments: Any, on_error: OnError = OnError.PROPAGATE, **named: Any
    ) -> None:
        super().__init__(*arguments, **named)
        self._halts = on_error is OnError.HALT
        if on_error is OnError.NULL:
            self.error_propagation = False

    def handle_field_error(self, *arguments: Any) -> None:
        if self._halts:
            error, _type, field, path = arguments
            raise located_error(error, [selection.node for selection in field], path.as_list())
        super().handle_field_error(*arguments)


class InterceptingExecutor(OnErrorExecutor):
    """graphql-core's executor, which offers each list and object to `try_to_complete` first."""

    def try_to_complete(
        self, output_type: GraphQLOutputType, field: MergedField, value: object
    ) -> Any:
        """Return the completed value, or NOT_COMPLETED to leave it to graphql-core."""
        raise NotImplementedError

    def complete_list_value(self, *arguments: Any) -> Any:
        output_type, field, _info, _path, value, _position = arguments
        completed = self.try_to_complete(output_type, field, value)
        if completed is NOT_COMPLETED:
            return super().complete_list_value(*arguments)
        return completed

    def complete_object_value(self, *arguments: Any) -> Any:
        output_type, field, _info, _path, value, _position = arguments
        completed = self.try_to_complete(output_type, field, value)
        if completed is NOT_COMPLETED:
            return super().complete_object_value(*arguments)
        return completed

    async def run(self) -> ExecutionResult:
        result: Any = self.execute_operation()
        finished: ExecutionResult = await result if isawaitable(result) else result
        return finished

    def selected_fields(
        self, object_type: GraphQLObjectType, field: MergedField
    ) -> Mapping[str, MergedField]:
        """The fields below `field` by response key, after fragments, @skip and @include."""
        return self.collect_subfields(object_type, field).grouped_field_set

    def selected_root_fields(self, root_type: GraphQLObjectType) -> Mapping[str, MergedField]:
        return collect_fields(
            self.schema, self.fragments, self.variable_values, root_type, self.operation
        ).grouped_field_set

    def root_info_template(
        self, root_type: GraphQLObjectType, response_key: str, field: MergedField
    ) -> GraphQLResolveInfo[Any]:
        """A root field's `info` with nothing of this request in it, so that it can be kept."""
        definition = root_type.fields[field_name(field)]
        nodes = [selection.node for selection in field]
        path = ResponsePath(None, response_key, root_type.name)
        info = self.build_resolve_info(definition, nodes, root_type, path)
        return info._replace(variable_values=None, context=None, async_helpers=None)  # type: ignore[arg-type]
