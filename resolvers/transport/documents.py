"""Parses, weighs and validates a query once, however often it is sent."""

from dataclasses import dataclass
from typing import Any

from graphql import (
    DocumentNode,
    ExecutableDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    OperationDefinitionNode,
    get_operation_ast,
    parse,
    validate,
    value_from_ast_untyped,
)

from domain.access.limits import Limits
from resolvers.transport.cache import SizedCache
from resolvers.transport.errors import RequestRefused
from resolvers.transport.projection import Plans
from resolvers.transport.weight import Scale

# A parsed document takes about 200 times the memory of its text, so the text is what is counted.
_CACHED_CHARACTERS = 256 * 1024


@dataclass(slots=True)
class Operation:
    document: DocumentNode
    definition: OperationDefinitionNode
    name: str | None
    sizing_variables: dict[str, object]  # those that its cost depends on, with their defaults
    length: int
    affordable_with: dict[str, object] | None = None  # their values when it was last weighed
    plans: Plans | None = None


class Documents:
    def __init__(self, schema: GraphQLSchema, limits: Limits) -> None:
        self._schema = schema
        self._limits = limits
        self._cache: SizedCache[tuple[str, str | None], Operation] = SizedCache(_CACHED_CHARACTERS)

    def operation(
        self, query: str, name: str | None, variables: dict[str, Any] | None
    ) -> Operation:
        try:
            operation = self._cache.get((query, name))
            if operation is None:
                operation = self._prepare(query, name)
                self._cache.put((query, name), operation, len(query))
            sizes = {k: (variables or {}).get(k, v) for k, v in operation.sizing_variables.items()}
            if sizes and sizes != operation.affordable_with:
                Scale(self._schema, operation.document, self._limits, sizes).check(
                    operation.definition
                )
                operation.affordable_with = sizes
        except RecursionError:
            raise RequestRefused.over_limit(self._limits.max_depth, "levels", "maxDepth") from None
        return operation

    def _prepare(self, query: str, name: str | None) -> Operation:
        document = self._parse(query)
        # Before validation, which is itself slow on some of what the limits refuse.
        scale = Scale(self._schema, document, self._limits)
        for each in document.definitions:
            if isinstance(each, ExecutableDefinitionNode):
                scale.check(each)
        if errors := validate(self._schema, document, max_errors=20):
            raise RequestRefused(errors, "GRAPHQL_VALIDATION_FAILED")
        definition = get_operation_ast(document, name)
        if definition is None:
            raise RequestRefused.because("operationName must name one of the query's operations")
        defaults: dict[str, object] = {
            each.variable.name.value: each.default_value
            and value_from_ast_untyped(each.default_value)
            for each in definition.variable_definitions or ()
            if each.variable.name.value in scale.sizing_variables
        }
        return Operation(document, definition, name, defaults, len(query))

    def _parse(self, query: str) -> DocumentNode:
        limits = self._limits
        if len(query) > limits.max_query_length:
            raise RequestRefused.over_limit(limits.max_query_length, "characters", "maxQueryLength")
        try:
            return parse(query, max_tokens=limits.max_tokens, allow_empty_selection_sets=False)
        except GraphQLError as error:
            if f"more than {limits.max_tokens} tokens" in error.message:
                raise RequestRefused.over_limit(limits.max_tokens, "tokens", "maxTokens") from None
            if "nested too deeply" in error.message:
                raise RecursionError from None
            raise RequestRefused([error], "GRAPHQL_PARSE_FAILED") from None
