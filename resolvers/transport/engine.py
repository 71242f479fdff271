"""Runs operations, the same way for every transport."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from inspect import isawaitable
from typing import Any, Self, cast

import strawberry
from graphql import ExecutionResult, OperationType, subscribe
from prometheus_client import CollectorRegistry

from domain.access.limits import Limits
from domain.errors import InvalidInput
from resolvers.context import Context
from resolvers.transport.errors import RequestRefused, error_for_client
from resolvers.transport.fast_path.running import FastPath
from resolvers.transport.library_internals import OnError, OnErrorExecutor, core_schema
from resolvers.transport.operation_cache import Operation, OperationCache
from resolvers.transport.persisted import PersistedQueries
from resolvers.transport.schema_check import refuse_what_would_not_run
from resolvers.transport.variables import with_plain_numbers


@dataclass(slots=True)
class Parameters:
    """What a client sends to run one operation, over any transport."""

    query: str | None
    operation_name: str | None
    variables: dict[str, Any] | None
    persisted_query: object  # `extensions.persistedQuery`, which PersistedQueries checks.
    on_error: OnError = OnError.PROPAGATE

    @classmethod
    def parse(cls, sent: dict[str, Any]) -> Self:
        for name in ("query", "operationName"):
            if not isinstance(sent.get(name), str | None):
                raise InvalidInput(f"{name} must be a string")
        for name in ("variables", "extensions"):
            if not isinstance(sent.get(name), dict | None):
                raise InvalidInput(f"{name} must be an object")
        persisted = (sent.get("extensions") or {}).get("persistedQuery")
        parameters = cls(
            sent.get("query"), sent.get("operationName") or None, sent.get("variables"), persisted
        )
        if (on_error := sent.get("onError")) is not None:
            if on_error not in list(OnError):
                raise InvalidInput(f"onError must be one of {', '.join(OnError)}")
            parameters.on_error = OnError(on_error)
        return parameters


class Engine:
    """Prepares and runs operations for the transports.

    A problem that is found before an operation runs is raised, as RequestRefused or InvalidInput.
    Later errors are in the result, in the form that a client may see.
    """

    def __init__(
        self, schema: strawberry.Schema, limits: Limits, registry: CollectorRegistry
    ) -> None:
        refuse_what_would_not_run(schema)
        self._schema = core_schema(schema)
        self._operations = OperationCache(self._schema, limits)
        self._fast_path = FastPath(self._schema, registry)
        self._persisted = PersistedQueries()

    def prepare(self, parameters: Parameters) -> Operation:
        """Find and check the operation, so that a transport can see its kind before it runs."""
        query = parameters.query
        if parameters.persisted_query is not None:
            query = self._persisted.query(parameters.persisted_query, query)
        if query is None:
            raise InvalidInput("query is required")
        return self._operations.operation(query, parameters.operation_name, parameters.variables)

    async def execute(
        self, operation: Operation, parameters: Parameters, context: Context
    ) -> ExecutionResult:
        """Run a query or a mutation."""
        variables = _variables_for(operation, parameters)
        result = await self._fast_path.execute(operation, variables, context, parameters.on_error)
        return _result_for_client(result, context)

    async def stream(
        self, operation: Operation, parameters: Parameters, context: Context
    ) -> AsyncGenerator[ExecutionResult, None]:
        """Yield each event of a subscription, or the one result of any other operation."""
        if operation.definition.operation is not OperationType.SUBSCRIPTION:
            yield await self.execute(operation, parameters, context)
            return
        subscribing = subscribe(
            self._schema,
            operation.document,
            None,
            context,
            _variables_for(operation, parameters),
            operation.name,
            executor_class=OnErrorExecutor,
            on_error=parameters.on_error,
        )
        events = await subscribing if isawaitable(subscribing) else subscribing
        if isinstance(events, ExecutionResult):
            # The subscription could not start, and this result says why.
            yield _result_for_client(events, context)
            return
        async with aclosing(cast(AsyncGenerator[ExecutionResult, None], events)) as results:
            async for result in results:
                yield _result_for_client(result, context)
                context.clear_loaded_data()


def _variables_for(operation: Operation, parameters: Parameters) -> dict[str, Any] | None:
    return parameters.variables and with_plain_numbers(
        parameters.variables, operation.variable_types
    )


def _result_for_client(result: ExecutionResult, context: Context) -> ExecutionResult:
    if not result.errors:
        return result
    if result.data is None and not any(error.path for error in result.errors):
        # No error belongs to a field, so nothing ran: the variables do not fit the operation.
        raise RequestRefused(result.errors, InvalidInput.code)
    errors = [error_for_client(error, context.caller.request_id) for error in result.errors]
    return ExecutionResult(result.data, errors)
