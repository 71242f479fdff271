"""Runs operations, the same way for every transport."""

from collections.abc import AsyncGenerator, Awaitable
from contextlib import aclosing
from dataclasses import dataclass
from functools import partial
from inspect import isawaitable
from typing import Any, Self, cast

import strawberry
from graphql import ExecutionResult, GraphQLSchema, OperationType, get_variable_values, subscribe

from domain.access.limits import Limits
from domain.errors import InvalidInput
from resolvers.context import Context
from resolvers.transport.documents import Documents, Operation
from resolvers.transport.errors import RequestRefused, present
from resolvers.transport.persisted import PersistedQueries
from resolvers.transport.projection import Plans, ProjectingExecutor


@dataclass(slots=True)
class Parameters:
    query: str | None
    operation_name: str | None
    variables: dict[str, Any] | None
    persisted_query: object

    @classmethod
    def parse(cls, sent: dict[str, Any]) -> Self:
        for name in ("query", "operationName"):
            if not isinstance(sent.get(name), str | None):
                raise InvalidInput(f"{name} must be a string")
        for name in ("variables", "extensions"):
            if not isinstance(sent.get(name), dict | None):
                raise InvalidInput(f"{name} must be an object")
        persisted = (sent.get("extensions") or {}).get("persistedQuery")
        return cls(
            sent.get("query"), sent.get("operationName") or None, sent.get("variables"), persisted
        )


class Engine:
    """Raises RequestRefused before an operation runs; later errors are in its result."""

    def __init__(self, schema: strawberry.Schema, limits: Limits) -> None:
        self._schema = schema._schema
        self._documents = Documents(self._schema, limits)
        self._persisted = PersistedQueries()

    def prepare(self, parameters: Parameters) -> Operation:
        query = parameters.query
        if parameters.persisted_query is not None:
            query = self._persisted.query(parameters.persisted_query, query)
        if query is None:
            raise InvalidInput("query is required")
        return self._documents.operation(query, parameters.operation_name, parameters.variables)

    async def execute(
        self, operation: Operation, variables: dict[str, Any] | None, context: Context
    ) -> ExecutionResult:
        return _presented(await run_planned(self._schema, operation, variables, context), context)

    async def stream(
        self, operation: Operation, variables: dict[str, Any] | None, context: Context
    ) -> AsyncGenerator[ExecutionResult, None]:
        if operation.definition.operation is not OperationType.SUBSCRIPTION:
            yield await self.execute(operation, variables, context)
            return
        begun = subscribe(
            self._schema, operation.document, None, context, variables, operation.name
        )
        events = await begun if isawaitable(begun) else begun
        if isinstance(events, ExecutionResult):
            yield _presented(events, context)
            return
        async with aclosing(cast(AsyncGenerator[ExecutionResult, None], events)) as results:
            async for result in results:
                yield _presented(result, context)
                context.forget()


def run_planned(
    schema: GraphQLSchema, operation: Operation, variables: dict[str, Any] | None, context: object
) -> Awaitable[ExecutionResult]:
    declared = operation.definition.variable_definitions or ()
    values = get_variable_values(schema, declared, variables or {}, max_errors=20)
    if isinstance(values, list):
        raise RequestRefused(values, InvalidInput.code)
    switches = {name: value for name, value in values.coerced.items() if type(value) is bool}
    if operation.plans is None or operation.plans.switches != switches:
        operation.plans = Plans(switches, room=2 * operation.length)
    build = partial(
        ProjectingExecutor.build,
        schema,
        operation.document,
        None,
        context,
        variables,
        operation.name,
    )
    return operation.plans.execute(values, context, build)


def _presented(result: ExecutionResult, context: Context) -> ExecutionResult:
    if not result.errors:
        return result
    if result.data is None and not any(error.path for error in result.errors):
        raise RequestRefused(result.errors, InvalidInput.code)  # the variables do not fit
    errors = [present(error, context.caller.request_id) for error in result.errors]
    return ExecutionResult(result.data, errors)
