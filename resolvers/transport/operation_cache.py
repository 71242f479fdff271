"""Parses and validates a query once, however often it is sent."""

from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache
from graphql import (
    DocumentNode,
    ExecutableDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    GraphQLType,
    get_operation_ast,
    parse,
    type_from_ast,
    validate,
    value_from_ast_untyped,
)

from domain.access.limits import Limits
from resolvers.transport.cost import Measure, QueryCostLimiter, refuse_if_too_costly
from resolvers.transport.errors import MAX_REPORTED_ERRORS, RequestRefused
from resolvers.transport.fast_path.running import PlannedOperation
from resolvers.transport.variables import with_plain_numbers

# A parsed document takes about 200 times the memory of its text, so the text is what is counted.
_CACHED_CHARACTERS = 256 * 1024


@dataclass(slots=True, kw_only=True)
class Operation(PlannedOperation):
    """An operation that is ready to run, with what is needed to check each request's cost."""

    variable_types: dict[str, GraphQLType]
    # Its measure with the variables of the latest request.
    measure: Measure
    # The variables that the cost depends on, such as a page size, each with its default.
    cost_variable_defaults: dict[str, object]
    # Their values in the latest request. The same values are not measured again.
    measured_variables: dict[str, object] | None = None


class OperationCache:
    """Turns a query's text into an Operation, and keeps the most recently used ones."""

    def __init__(self, schema: GraphQLSchema, limits: Limits) -> None:
        self._schema = schema
        self._limits = limits
        # The key is the query's text and the operation's name.
        self._operations: LRUCache[tuple[str, str | None], Operation] = LRUCache(
            _CACHED_CHARACTERS, getsizeof=lambda operation: operation.query_length
        )

    def operation(
        self, query: str, name: str | None, variables: dict[str, Any] | None
    ) -> Operation:
        """Raise RequestRefused if the query is invalid, or past a limit with these variables."""
        try:
            operation = self._operations.get((query, name))
            if operation is None:
                operation = self._prepare(query, name)
                # LRUCache raises ValueError for an entry that is larger than the whole cache.
                if len(query) <= self._operations.maxsize:
                    self._operations[query, name] = operation
            if operation.cost_variable_defaults:
                self._measure_again(operation, variables or {})
            refuse_if_too_costly(operation.measure.cost, self._limits)
        except RecursionError:
            raise self._too_deep() from None
        return operation

    def _measure_again(self, operation: Operation, variables: dict[str, Any]) -> None:
        defaults = operation.cost_variable_defaults
        values = {name: variables.get(name, default) for name, default in defaults.items()}
        values = with_plain_numbers(values, operation.variable_types)
        if values != operation.measured_variables:
            limiter = QueryCostLimiter(self._schema, operation.document, self._limits, values)
            operation.measure = limiter.measure(operation.definition)
            operation.measured_variables = values

    def _prepare(self, query: str, name: str | None) -> Operation:
        document = self._parse(query)
        # The limits come first, because validation is slow on some of the queries they refuse.
        limiter = QueryCostLimiter(self._schema, document, self._limits)
        costs = [
            limiter.measure(node).cost
            for node in document.definitions
            if isinstance(node, ExecutableDefinitionNode)
        ]
        # A cost that depends on variables is refused later, when it can be stated.
        if not limiter.cost_variables:
            refuse_if_too_costly(max(costs, default=0), self._limits)
        if errors := validate(self._schema, document, max_errors=MAX_REPORTED_ERRORS):
            raise RequestRefused(errors, "GRAPHQL_VALIDATION_FAILED")
        definition = get_operation_ast(document, name)
        if definition is None:
            raise RequestRefused.because("operationName must name one of the query's operations")
        defaults: dict[str, object] = {}
        types: dict[str, Any] = {}
        for declared in definition.variable_definitions or ():
            variable, default = declared.variable.name.value, declared.default_value
            types[variable] = type_from_ast(self._schema, declared.type)
            if variable in limiter.cost_variables:
                defaults[variable] = value_from_ast_untyped(default) if default else None
        return Operation(
            document,
            definition,
            name,
            len(query),
            variable_types=types,
            measure=limiter.measure(definition),
            cost_variable_defaults=defaults,
        )

    def _parse(self, query: str) -> DocumentNode:
        limits = self._limits
        if len(query) > limits.max_query_length:
            raise RequestRefused.over_limit(limits.max_query_length, "characters", "maxQueryLength")
        try:
            return parse(query, max_tokens=limits.max_tokens, allow_empty_selection_sets=False)
        except GraphQLError as error:
            # The parser raises one type of error, so only the message tells a limit from a typo.
            if f"more than {limits.max_tokens} tokens" in error.message:
                raise RequestRefused.over_limit(limits.max_tokens, "tokens", "maxTokens") from None
            if "nested too deeply" in error.message:
                raise self._too_deep() from None
            raise RequestRefused([error], "GRAPHQL_PARSE_FAILED") from None

    def _too_deep(self) -> RequestRefused:
        return RequestRefused.over_limit(self._limits.max_depth, "levels", "maxDepth")
