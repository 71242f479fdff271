"""Parses and validates a query once, however often it is sent."""

from collections import OrderedDict
from dataclasses import dataclass

from graphql import (
    DocumentNode,
    GraphQLError,
    GraphQLSchema,
    OperationDefinitionNode,
    get_operation_ast,
    parse,
    validate,
)

from resolvers.transport.errors import RequestRefused

# A parsed document takes about 200 times the memory of its text, so the text is what is counted.
_CACHED_CHARACTERS = 256 * 1024


@dataclass(frozen=True, slots=True)
class Operation:
    document: DocumentNode
    definition: OperationDefinitionNode
    name: str | None


class Documents:
    def __init__(self, schema: GraphQLSchema) -> None:
        self._schema = schema
        self._cache: OrderedDict[tuple[str, str | None], Operation] = OrderedDict()
        self._characters = 0

    def operation(self, query: str, name: str | None) -> Operation:
        key = (query, name)
        if operation := self._cache.get(key):
            self._cache.move_to_end(key)
            return operation
        operation = self._cache[key] = self._prepare(query, name)
        self._characters += len(query)
        while self._characters > _CACHED_CHARACTERS:
            (oldest, _), _ = self._cache.popitem(last=False)
            self._characters -= len(oldest)
        return operation

    def _prepare(self, query: str, name: str | None) -> Operation:
        try:
            document = parse(query)
        except GraphQLError as error:
            raise RequestRefused([error], "GRAPHQL_PARSE_FAILED") from None
        except RecursionError:
            raise RequestRefused.because("The query is nested too deeply") from None
        if errors := validate(self._schema, document):
            raise RequestRefused(errors, "GRAPHQL_VALIDATION_FAILED")
        definition = get_operation_ast(document, name)
        if definition is None:
            raise RequestRefused.because("operationName must name one of the query's operations")
        return Operation(document, definition, name)
