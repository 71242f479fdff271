"""Parses and validates a query once, however often it is sent."""

from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache
from graphql import (
    DocumentNode,
    ExecutableDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    get_operation_ast,
    parse,
    validate,
    value_from_ast_untyped,
)

from domain.access.limits import Limits
from resolvers.transport.cost import QueryCostLimiter
from resolvers.transport.errors import MAX_REPORTED_ERRORS, RequestRefused
from resolvers.transport.fast_path.running import PlannedOperation

# A parsed document takes about 200 times the memory of its text, so the text is what is counted.
_CACHED_CHARACTERS = 256 * 1024


@dataclass(slots=True, kw_only=True)
class Operation(PlannedOperation):
    """An operation that is ready to run, with what is needed to check each request's cost."""

    # The variables that the cost depends on, such as a page size, each with its default.
    cost_variable_defaults: dict[str, object]
    # Their values when the cost was last accepted. The same values are not checked again.
    accepted_cost_variables: dict[str, object] | None = None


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
                self._check_cost(operation, variables or {})
        except RecursionError:
            raise self._too_deep() from None
        return operation

    def _check_cost(self, operation: Operation, variables: dict[str, Any]) -> None:
        values = {
            name: variables.get(name, default)
            for name, default in operation.cost_variable_defaults.items()
        }
        if values != operation.accepted_cost_variables:
            limiter = QueryCostLimiter(self._schema, operation.document, self._limits, values)
            limiter.check(operation.definition)
            operation.accepted_cost_variables = values

    def _prepare(self, query: str, name: str | None) -> Operation:
        document = self._parse(query)
        # The limits come first, because validation is slow on some of the queries they refuse.
        limiter = QueryCostLimiter(self._schema, document, self._limits)
        for node in document.definitions:
            if isinstance(node, ExecutableDefinitionNode):
                limiter.check(node)
        if errors := validate(self._schema, document, max_errors=MAX_REPORTED_ERRORS):
            raise RequestRefused(errors, "GRAPHQL_VALIDATION_FAILED")
        definition = get_operation_ast(document, name)
        if definition is None:
            raise RequestRefused.because("operationName must name one of the query's operations")
        defaults: dict[str, object] = {}
        for declared in definition.variable_definitions or ():
            variable, default = declared.variable.name.value, declared.default_value
            if variable in limiter.cost_variables:
                defaults[variable] = value_from_ast_untyped(default) if default else None
        return Operation(document, definition, name, len(query), cost_variable_defaults=defaults)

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
