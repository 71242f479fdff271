import asyncio
import json
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import msgspec
import structlog

from domain.access.caller import Caller, Scope
from domain.fetch.answers import AnswerReader, decode_answer
from domain.fetch.catalog import Catalog
from domain.fetch.models import Failure, FailureCause, SourceResult
from domain.fetch.request import FetchRequest, parse_request
from domain.fetch.sources import Source
from domain.fetch.templates import UnsafeValue
from domain.formats.json import encode_json
from domain.providers.base import ProviderBase
from domain.providers.errors import ProviderError, ProviderResponseFormatError, ProviderTimeoutError
from domain.providers.models import ProviderExecutionContext, ReadOnlyReply

# The provider calls of one GraphQL query, so that its fields do not repeat one another's.
SharedCalls = dict[Hashable, asyncio.Task[SourceResult]]


class NotCalled(Exception):
    """A source's request cannot be written, because of what another source answered."""

    def __init__(self, reason: str, cause: FailureCause = FailureCause.OTHERS) -> None:
        super().__init__(reason)
        self.cause = cause


class FetchService:
    """Calls the requested sources in parallel, and gives a value or a failure for each.

    `providers` has one for each configured source. The data that each returns is `{"value": …}`,
    as the source's reader made it: an HTTP provider applies the reader itself, and a class of
    one's own has it applied to what it returns.
    """

    def __init__(self, catalog: Catalog, providers: Mapping[str, ProviderBase]) -> None:
        self.catalog = catalog
        self._providers = providers
        self._log = structlog.get_logger().bind()  # It is resolved once, and not for every line.

    async def fetch(
        self,
        caller: Caller,
        account_id: object,
        sources: object,
        experiment_id: object = None,
        parameters: object = None,
        shared: SharedCalls | None = None,
    ) -> msgspec.Struct:
        """Raise only for a bad request. A source that fails has its failure in the result."""
        caller.require(Scope.FETCH)
        request = parse_request(
            self.catalog, caller.tenant, account_id, sources, experiment_id, parameters
        )
        calls: dict[str, asyncio.Task[SourceResult]] = {}
        # No source waits for the last one, so it needs a task only if other fields may share it.
        last = request.to_call[-1]
        for source in request.to_call[:-1] if shared is None else request.to_call:
            calls[source.name] = self._start(caller, request, source, calls, shared)
        results = {}
        try:
            if shared is None:
                self._log.info("fetch.scheduled", request_id=caller.request_id, source=last.name)
                results[last.attribute] = await self._fetch_source(caller, request, last, calls)
            for source in request.requested:
                if source.name in calls:
                    results[source.attribute] = await calls[source.name]
        except BaseException:
            for call in calls.values():
                call.cancel()
            raise
        self._log.info("fetch.completed", request_id=caller.request_id, tenant=caller.tenant)
        return self.catalog.result_class(**results)

    def _start(
        self,
        caller: Caller,
        request: FetchRequest,
        source: Source,
        calls: Mapping[str, asyncio.Task[SourceResult]],
        shared: SharedCalls | None,
    ) -> asyncio.Task[SourceResult]:
        key = None if shared is None else _call_key(request, source)
        if shared is not None and key in shared:
            return shared[key]
        self._log.info("fetch.scheduled", request_id=caller.request_id, source=source.name)
        call = asyncio.create_task(self._fetch_source(caller, request, source, calls))
        if shared is not None:
            shared[key] = call
        return call

    async def _fetch_source(
        self,
        caller: Caller,
        request: FetchRequest,
        source: Source,
        calls: Mapping[str, asyncio.Task[SourceResult]],
    ) -> SourceResult:
        name, account_id = source.name, request.account_id
        if source.request is None or source.reader is None:
            message = f"{name} is not configured: set providers.{name}.url"
            return self._failed(caller, Failure(name, FailureCause.OTHERS, message))
        try:
            values = (
                await _with_upstream(request, source, calls) if source.needs else request.values
            )
            payload = source.request.payload(values, request.parameters)
        except (NotCalled, UnsafeValue) as reason:
            return self._failed(caller, _failure_uncalled(name, account_id, reason))

        context = ProviderExecutionContext(caller.request_id)
        if source.is_own_class:
            context.read_data = partial(_read_own_data, source.reader)
        result = await self._providers[name].execute(
            tenant_id=caller.tenant,
            campaign_id=None,
            operation="fetch",
            payload=payload,
            context=context,
        )
        if result.error:
            failure = _failure(name, account_id, result.error)
            return self._failed(caller, failure, result.reason_code)
        if result.data is None or result.data["value"] is None:
            what = f"experiment {request.experiment_id}" if name == "EXPERIMENT" else f"{name} data"
            message = f"No {what} found for accountId {account_id}"
            failure = Failure(name, FailureCause.ACCOUNT_ID_NOT_FOUND, message)
            return self._failed(caller, failure, age_seconds=result.age_seconds)
        self._log.info("fetch.succeeded", request_id=caller.request_id, source=name)
        return SourceResult(result.data["value"], None, result.age_seconds)

    def _failed(
        self,
        caller: Caller,
        failure: Failure,
        reason: str | None = None,
        age_seconds: float | None = None,
    ) -> SourceResult:
        is_normal = failure.cause is FailureCause.ACCOUNT_ID_NOT_FOUND
        (self._log.info if is_normal else self._log.warning)(
            "fetch.failed",
            request_id=caller.request_id,
            source=failure.source,
            cause=failure.cause,
            reason=reason,
        )
        return SourceResult(None, failure, age_seconds)


def _call_key(request: FetchRequest, source: Source) -> Hashable:
    """Everything of the request that the source's answer can depend on."""
    if source.needs or source.is_own_class:
        parameters = frozenset(request.parameters.items())
        return source.name, request.account_id, request.experiment_id, parameters
    experiment_id = request.experiment_id if source.uses_experiment_id else None
    used = tuple(request.parameters[name] for name in source.parameters)
    return source.name, request.account_id, experiment_id, used


async def _with_upstream(
    request: FetchRequest, source: Source, calls: Mapping[str, asyncio.Task[SourceResult]]
) -> dict[str, object]:
    """The request's values, and those of the sources that this one needs."""
    # All are awaited before any is judged, so that no call outlives the fetch.
    results = {field.source: await calls[field.source] for field in source.upstream_fields}
    values = dict(request.values)
    for field in source.upstream_fields:
        result = results[field.source]
        if failure := result.failure:
            raise NotCalled(f"it needs {field.source}. {failure.message}", failure.cause)
        values[field.placeholder] = field.value_in(result.value)
        if values[field.placeholder] is None:
            raise NotCalled(f"it needs {field.placeholder}, which {field.source} did not give")
    return values


def _read_own_data(reader: AnswerReader, data: Any) -> dict[str, Any]:
    """By way of JSON, so that dates, Decimals and dataclasses are read as an answer's would be."""
    value = None
    if data is not None:
        try:
            text = encode_json(data)
            if b"null" in text:
                # The encoder writes NaN and infinity as null, which would pass for "absent".
                json.dumps(msgspec.to_builtins(data), allow_nan=False)
        except (TypeError, ValueError, RecursionError):
            raise ProviderResponseFormatError("what it returned is not JSON") from None
        value = reader.read(decode_answer(text))
    return ReadOnlyReply({"value": value}, getattr(data, "http_status", None))


def _failure_uncalled(source: str, account_id: int, reason: NotCalled | UnsafeValue) -> Failure:
    if isinstance(reason, UnsafeValue):
        reason = NotCalled(f"{reason.name} is empty, '.' or '..', so it cannot be part of a path")
    message = f"{source} was not called for accountId {account_id}: {reason}"
    return Failure(source, reason.cause, message)


def _failure(source: str, account_id: int, error: ProviderError) -> Failure:
    account = f"for accountId {account_id}"
    if error.http_status and error.http_status >= 300:
        message = f"{source} returned {error.http_status} {account}"
        return Failure(source, FailureCause.OTHERS, message)
    if isinstance(error, ProviderTimeoutError):
        return Failure(source, FailureCause.TIMEOUT, f"Timed out calling {source} {account}")
    return Failure(source, FailureCause.OTHERS, f"{source} failed {account}: {error}")
