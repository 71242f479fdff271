"""A list of operations in one POST, as Apollo's BatchHttpLink sends it."""

import asyncio
from typing import Any

from graphql import OperationType
from starlette.requests import Request

from domain.access.caller import Caller
from domain.errors import GatewayError, InvalidInput
from domain.services import Services
from http_support.progress import CancelOnHangUp
from resolvers.context import Context
from resolvers.transport.cost import refuse_if_too_costly
from resolvers.transport.engine import Engine, Parameters
from resolvers.transport.errors import RequestRefused, errors_for_client
from resolvers.transport.operation_cache import Operation

Answer = dict[str, Any]


class Batch:
    """Runs the operations of one request, each as it would run alone, within one set of limits."""

    def __init__(
        self, engine: Engine, services: Services, caller: Caller, request: Request
    ) -> None:
        self._engine = engine
        self._services = services
        self._caller = caller
        self._request = request
        # These are the sums so far, of what the limits count.
        self._characters = self._tokens = self._aliases = self._cost = 0

    async def run(self, sent: list[object]) -> list[Answer]:
        """Raise RequestRefused, before anything has run, if the sum is past a limit."""
        limits = self._services.limits
        if not sent:
            raise InvalidInput("A batch must hold at least one operation")
        if len(sent) > limits.max_batch_size:
            raise RequestRefused.over_limit(limits.max_batch_size, "operations", "maxBatchSize")
        # The first operation was counted with the request.
        for _ in sent[1:]:
            address = self._request.scope["client"][0]
            self._services.authenticator.count_request(self._caller.grant, address)
        prepared = [self._prepare(each) for each in sent]
        refuse_if_too_costly(self._cost, limits)
        operations = (each[0] for each in prepared if isinstance(each, tuple))
        if any(each.definition.operation is OperationType.MUTATION for each in operations):
            # What comes after a mutation must see what it did.
            return [await self._answer(each) for each in prepared]
        with CancelOnHangUp(self._request):
            return await asyncio.gather(*map(self._answer, prepared))

    def _prepare(self, sent: object) -> tuple[Operation, Parameters] | Answer:
        """An operation that cannot run gets its own answer, and does not stop the others."""
        limits = self._services.limits
        query = sent.get("query") if isinstance(sent, dict) else None
        # Length is checked before parsing, so that wrong queries count too.
        self._characters += len(query) if isinstance(query, str) else 0
        if self._characters > limits.max_query_length:
            raise RequestRefused.over_limit(limits.max_query_length, "characters", "maxQueryLength")
        try:
            if not isinstance(sent, dict):
                raise InvalidInput("Each operation of a batch must be an object")
            parameters = Parameters.parse(sent)
            operation = self._engine.prepare(parameters)
            if operation.definition.operation is OperationType.SUBSCRIPTION:
                raise InvalidInput("A subscription cannot be part of a batch")
        except (RequestRefused, GatewayError) as error:
            return self._refusal(error)
        self._tokens += operation.document.token_count
        self._aliases += operation.measure.aliases
        self._cost += operation.measure.cost
        if self._tokens > limits.max_tokens:
            raise RequestRefused.over_limit(limits.max_tokens, "tokens", "maxTokens")
        if self._aliases > limits.max_aliases:
            raise RequestRefused.over_limit(limits.max_aliases, "aliases", "maxAliases")
        return operation, parameters

    async def _answer(self, prepared: tuple[Operation, Parameters] | Answer) -> Answer:
        if not isinstance(prepared, tuple):
            return prepared
        context = Context(self._services, self._caller, self._request)
        try:
            return dict((await self._engine.execute(*prepared, context)).formatted)
        except Exception as error:
            return self._refusal(error)

    def _refusal(self, error: Exception) -> Answer:
        errors = errors_for_client(error, self._caller.request_id)
        return {"errors": [each.formatted for each in errors]}
