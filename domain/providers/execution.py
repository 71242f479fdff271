"""One `execute`: breaker, then bulkhead, then for each attempt quota, call and telemetry."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import UTC, datetime
from time import monotonic
from typing import TYPE_CHECKING, Any

import structlog

from domain.providers.errors import ProviderError, ProviderInternalError, ProviderTimeoutError
from domain.providers.models import (
    Attempt,
    Outcome,
    ProviderExecutionContext,
    ProviderExecutionResult,
    ProviderKey,
)

if TYPE_CHECKING:
    from domain.providers.base import ProviderBase

log = structlog.get_logger()


class ProviderCall:
    def __init__(
        self,
        provider: "ProviderBase",
        make_attempt: Callable[..., Awaitable[dict[str, Any]]],
        tenant_id: str,
        campaign_id: str | None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext,
    ) -> None:
        self._provider = provider
        self._make_attempt = make_attempt
        self._runtime = provider.runtime
        self._retry = provider.retry
        self._key = ProviderKey(tenant_id, provider.provider_name, provider.capability)
        self._campaign_id = campaign_id
        self._operation = operation
        self._payload = payload
        self._context = context
        self._budget_ms = context.timeout_budget_ms or provider.policy.budget_ms
        self._started = monotonic()
        self._deadline = self._started + self._budget_ms / 1000
        self._queued = False
        self._number = 1
        self._sent = 0
        self._duration_ms: int | None = None
        self._http_status: int | None = None
        self._healthy: bool | None = None

    async def run(self) -> ProviderExecutionResult:
        data = failure = None
        try:
            data = await self._guarded()
        except ProviderError as error:
            failure = error
        failed = Outcome.DEAD_LETTER if self._context.task_execution_id else Outcome.FAILED
        self._record(failed if failure else Outcome.SUCCESS, failure)
        elapsed_ms = round((monotonic() - self._started) * 1000)
        return ProviderExecutionResult(
            data, failure, self._http_status, self._sent, elapsed_ms, self._context.correlation_id
        )

    async def _guarded(self) -> dict[str, Any] | None:
        breakers, bulkhead = self._runtime.breakers, self._provider.bulkhead
        breaker = breakers.get(self._key, self._provider.policy.breaker)
        permit = breaker.before_call()
        if permit.is_probe:
            self._retry = replace(self._retry, max_attempts=1)
        try:
            self._queued = await bulkhead.enter(self._budget_ms / 1000)
            try:
                return await self._retry.run(
                    self._attempt, deadline=self._deadline, on_retry=self._record_retry
                )
            finally:
                bulkhead.leave()
        except asyncio.CancelledError:
            self._healthy = None
            raise
        finally:
            breakers.settle(self._key, breaker, permit, self._healthy)

    async def _attempt(self, number: int) -> dict[str, Any] | None:
        policy = self._provider.policy
        self._number, self._duration_ms, self._http_status = number, None, None
        await self._runtime.quotas.reserve(self._key, policy.quota, self._deadline - monotonic())
        self._sent += 1
        started, timeout = monotonic(), policy.timeout_ms / 1000
        allowed = min(timeout, self._deadline - started)
        try:
            async with asyncio.timeout(allowed):
                data = await self._make_attempt(
                    tenant_id=self._key.tenant_id,
                    campaign_id=self._campaign_id,
                    operation=self._operation,
                    payload=self._payload,
                    context=self._context,
                )
        except Exception as raised:
            error = self._classify(raised)
            self._http_status = error.http_status
            if error.http_status == 404:
                self._healthy = True
                return None
            # A timeout that our own queue cut short says nothing about the provider.
            cut_short = self._queued and allowed < timeout
            if not (cut_short and isinstance(error, ProviderTimeoutError)):
                self._healthy = False if error.trips_breaker else None
            raise error from None
        finally:
            self._duration_ms = round((monotonic() - started) * 1000)
        self._healthy = True
        self._http_status = getattr(data, "http_status", None)
        return data

    def _classify(self, raised: Exception) -> ProviderError:
        if isinstance(raised, ProviderError):
            return raised
        error = self._runtime.classify(raised)
        if isinstance(error, ProviderInternalError):
            name, request_id = self._key.provider_name, self._context.correlation_id
            log.error("provider.crashed", provider=name, request_id=request_id, exc_info=raised)
        return error

    def _record_retry(self, error: ProviderError) -> None:
        self._record(Outcome.RETRY, error)

    def _record(self, outcome: Outcome, error: ProviderError | None) -> None:
        context = self._context
        attempt = Attempt(
            *self._key,
            self._operation,
            context.task_execution_id,
            context.idempotency_key,
            context.correlation_id,
            self._number,
            self._retry.max_attempts,
            self._duration_ms,
            self._budget_ms,
            outcome,
            error.reason_code if error else None,
            error.retryable if error else False,
            self._http_status,
            datetime.now(UTC),
        )
        self._runtime.telemetry.record(attempt)
        if context.on_attempt:
            context.on_attempt(attempt)
