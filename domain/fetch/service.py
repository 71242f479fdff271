import asyncio
from collections.abc import Mapping

import structlog

from domain.access.caller import Caller, Scope
from domain.fetch.models import (
    Failure,
    FailureCause,
    FetchRequest,
    FetchResult,
    Source,
    SourceResult,
    value_type,
)
from domain.providers.base import ProviderBase
from domain.providers.errors import ProviderError, ProviderTimeoutError
from domain.providers.models import ProviderExecutionContext

# The provider calls of one GraphQL query, by source, account and experiment.
SharedCalls = dict[tuple[Source, int, str | None], asyncio.Task[SourceResult]]


class FetchService:
    def __init__(self, providers: Mapping[Source, ProviderBase]) -> None:
        self._providers = providers
        self._log = structlog.get_logger().bind()  # resolved once, and not for every line

    async def fetch(
        self,
        caller: Caller,
        account_id: object,
        sources: object,
        experiment_id: object = None,
        shared: SharedCalls | None = None,
    ) -> FetchResult:
        """Raise only for a bad request. A source that fails has its failure in the result."""
        caller.require(Scope.FETCH)
        request = FetchRequest.parse(account_id, sources, experiment_id)
        shared = {} if shared is None else shared
        calls = {}
        for source in request.sources:
            experiment = request.experiment_id if source is Source.EXPERIMENT else None
            key = (source, request.account_id, experiment)
            if key not in shared:
                self._log.info("fetch.scheduled", request_id=caller.request_id, source=source)
                shared[key] = asyncio.create_task(self._fetch_source(caller, *key))
            calls[source.lower()] = shared[key]
        try:
            result = FetchResult(**{name: await call for name, call in calls.items()})
        except BaseException:
            for call in calls.values():
                call.cancel()
            raise
        self._log.info("fetch.completed", request_id=caller.request_id, tenant=caller.tenant)
        return result

    async def _fetch_source(
        self, caller: Caller, source: Source, account_id: int, experiment_id: str | None
    ) -> SourceResult:
        provider = self._providers.get(source)
        if provider is None:
            message = f"{source} is not configured: set providers.{source}.url"
            return self._failed(caller, Failure(source, FailureCause.OTHERS, message))
        result = await provider.execute(
            tenant_id=caller.tenant,
            campaign_id=None,
            operation="fetch",
            payload={"accountId": account_id, "experimentId": experiment_id},
            context=ProviderExecutionContext(caller.request_id),
        )
        if result.error:
            return self._failed(
                caller, _failure(source, account_id, result.error), result.reason_code
            )
        if result.data is None:
            what = f"experiment {experiment_id}" if experiment_id else f"{source} data"
            message = f"No {what} found for accountId {account_id}"
            return self._failed(caller, Failure(source, FailureCause.ACCOUNT_ID_NOT_FOUND, message))
        self._log.info("fetch.succeeded", request_id=caller.request_id, source=source)
        return SourceResult(value_type(source)(**result.data), None)

    def _failed(self, caller: Caller, failure: Failure, reason: str | None = None) -> SourceResult:
        write = (
            self._log.info
            if failure.cause is FailureCause.ACCOUNT_ID_NOT_FOUND
            else self._log.warning
        )
        write(
            "fetch.failed",
            request_id=caller.request_id,
            source=failure.source,
            cause=failure.cause,
            reason=reason,
        )
        return SourceResult(None, failure)


def _failure(source: Source, account_id: int, error: ProviderError) -> Failure:
    account = f"for accountId {account_id}"
    if isinstance(error, ProviderTimeoutError):
        return Failure(source, FailureCause.TIMEOUT, f"Timed out calling {source} {account}")
    if error.http_status and error.http_status >= 300:
        message = f"{source} returned {error.http_status} {account}"
    else:
        message = f"{source} failed {account}: {error}"
    return Failure(source, FailureCause.OTHERS, message)
