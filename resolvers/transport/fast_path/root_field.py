"""Calls a query's only resolver directly.

For a small answer, building an executor and passing through Strawberry's wrappers costs more than
completing the value. Neither is needed when a query has one root field with only plain attributes
below it.

No access check is skipped. A field with a Strawberry permission or extension is never called
directly, and the checks that a resolver makes itself run on every request.
"""

from collections.abc import Awaitable
from copy import copy
from typing import Any, NamedTuple

from graphql import (
    FieldNode,
    GraphQLField,
    GraphQLResolveInfo,
    OperationType,
    VariableValues,
    get_argument_values,
    print_ast,
)

from resolvers.transport.fast_path.completing import ValuePlan
from resolvers.transport.fast_path.planning import CannotPlan, Planner
from resolvers.transport.library_internals import (
    DirectResolver,
    InterceptingExecutor,
    direct_resolver,
    field_name,
)


class RootFieldPlan(NamedTuple):
    """All that is needed to answer a query of one root field without an executor."""

    response_key: str
    resolver: DirectResolver
    # The resolver's `info`, less the variables and the context, which each request fills in.
    info_template: GraphQLResolveInfo[Any]
    # Arguments that are written out in the query or left to their defaults, already coerced.
    constant_arguments: dict[str, Any]
    # A copy of the field with only the other arguments, so that a request coerces only those.
    field_with_variable_arguments: GraphQLField
    value_plan: ValuePlan

    def call_resolver(self, variables: VariableValues, context: object) -> Awaitable[Any]:
        """The resolver starts only when the result is awaited, so if this raises it has not run."""
        node = self.info_template.field_nodes[0]
        from_variables = get_argument_values(self.field_with_variable_arguments, node, variables)
        info = self.info_template._replace(variable_values=variables, context=context)
        return self.resolver.call(info, self.constant_arguments | from_variables)


def plan_root_field(executor: InterceptingExecutor, planner: Planner) -> RootFieldPlan:
    """Plan the operation that the executor has just run without errors, or raise CannotPlan."""
    query_type = executor.schema.query_type
    if query_type is None or executor.operation.operation is not OperationType.QUERY:
        raise CannotPlan
    selected = executor.selected_root_fields(query_type)
    if len(selected) != 1:
        raise CannotPlan
    ((response_key, field),) = selected.items()
    definition = query_type.fields.get(field_name(field))  # Introspection's fields are not there.
    if definition is None or (resolver := direct_resolver(definition)) is None:
        raise CannotPlan
    value_plan = planner.plan(definition.type, field)

    info_template = executor.root_info_template(query_type, response_key, field)
    node = info_template.field_nodes[0]
    variable_arguments = _arguments_with_variables(node)
    arguments = get_argument_values(definition, node, executor.variable_values)
    constants = {name: value for name, value in arguments.items() if name not in variable_arguments}
    narrowed = copy(definition)
    narrowed.args = {name: definition.args[name] for name in variable_arguments}
    return RootFieldPlan(response_key, resolver, info_template, constants, narrowed, value_plan)


def _arguments_with_variables(node: FieldNode) -> set[str]:
    # This also finds a string that holds a "$", which is then merely coerced on every request.
    return {argument.name.value for argument in node.arguments or () if "$" in print_ast(argument)}
