"""One `execute`: the breaker, then the bulkhead, then for each attempt quota, call and telemetry.

The breaker comes first so that a call which it refuses takes no place and spends no quota.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import UTC, datetime
from time import monotonic
from typing import Any, Protocol

import structlog

from domain.providers.errors import (
    BulkheadFullError,
    ProviderError,
    ProviderInternalError,
    ProviderRateLimitError,
    ProviderTimeoutError,
    RateLimitPauseError,
    TokenReplacedError,
)
from domain.providers.models import (
    Attempt,
    Outcome,
    ProviderExecutionContext,
    ProviderExecutionResult,
    ProviderKey,
)
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy
from domain.resilience.bulkhead import Bulkhead
from domain.resilience.errors import BulkheadFull, CallFailed
from domain.resilience.retry import RetryPolicy

log = structlog.get_logger()


class Provider(Protocol):
    """What a call needs of a ProviderBase."""

    provider_name: str
    capability: str
    policy: ProviderPolicy
    runtime: ProviderRuntime
    retry: RetryPolicy
    bulkhead: Bulkhead


class ProviderCall:
    """Runs one call to a provider under its policy, and records every attempt."""

    def __init__(
        self,
        provider: Provider,
        make_attempt: Callable[[], Awaitable[dict[str, Any]]],
        tenant_id: str,
        operation: str,
        context: ProviderExecutionContext,
    ) -> None:
        self._provider = provider
        self._make_attempt = make_attempt
        self._runtime = provider.runtime
        self._retry = provider.retry
        self._key = ProviderKey(tenant_id, provider.provider_name, provider.capability)
        self._breaker = self._runtime.breakers.get(self._key, provider.policy.breaker)
        self._operation = operation
        self._context = context
        self._budget_ms = context.timeout_budget_ms or provider.policy.budget_ms
        self._started = monotonic()
        self._deadline = self._started + self._budget_ms / 1000
        self._waited_in_bulkhead = False
        self._has_replaced_token = False
        self._attempts_sent = 0
        # These three describe the latest attempt. One that is refused unsent has no duration.
        self._attempt_number = 1
        self._duration_ms: int | None = None
        self._http_status: int | None = None
        # What the breaker is told at the end. None means that the call showed neither.
        self._provider_is_healthy: bool | None = None

    async def run(self) -> ProviderExecutionResult:
        data = failure = None
        try:
            data = await self._call_through_breaker()
            self._record(Outcome.SUCCESS, None)
        except ProviderError as error:
            failure = error
            is_task = self._context.task_execution_id is not None
            self._record(Outcome.DEAD_LETTER if is_task else Outcome.FAILED, error)
        return ProviderExecutionResult(
            data=data,
            error=failure,
            http_status=self._http_status,
            attempts=self._attempts_sent,
            duration_ms=round((monotonic() - self._started) * 1000),
            correlation_id=self._context.correlation_id,
        )

    async def _call_through_breaker(self) -> dict[str, Any] | None:
        breakers, breaker = self._runtime.breakers, self._breaker
        permit = breaker.before_call()
        if permit.is_probe:
            self._retry = replace(self._retry, max_attempts=1)
        try:
            return await self._call_in_bulkhead()
        except asyncio.CancelledError:
            self._provider_is_healthy = None
            raise
        finally:
            breakers.record_result(self._key, breaker, permit, self._provider_is_healthy)

    async def _call_in_bulkhead(self) -> dict[str, Any] | None:
        bulkhead = self._provider.bulkhead
        try:
            self._waited_in_bulkhead = await bulkhead.enter(self._budget_ms / 1000)
        except BulkheadFull:
            raise BulkheadFullError("its bulkhead is full") from None
        try:
            if pause := self._breaker.pause_left():
                await self._sit_out(pause)
            return await self._retry.run(
                self._attempt_with_token, deadline=self._deadline, on_retry=self._record_retry
            )
        finally:
            bulkhead.leave()

    async def _sit_out(self, pause: float) -> None:
        """Nobody is waiting for a task, so it waits where a fetch is refused at once."""
        if self._context.task_execution_id is None or monotonic() + pause >= self._deadline:
            message = f"it asked not to be called for {math.ceil(pause)} s more (429)"
            raise RateLimitPauseError(message, retry_after_seconds=pause)
        await asyncio.sleep(pause)

    async def _attempt_with_token(self, number: int) -> dict[str, Any] | None:
        """A refused token earns one more attempt at once, even past `maxAttempts`."""
        try:
            return await self._attempt()
        except TokenReplacedError as error:
            if self._has_replaced_token:
                raise
            self._has_replaced_token = True
            self._record(Outcome.RETRY, error)
        return await self._attempt()

    async def _attempt(self) -> dict[str, Any] | None:
        """Return the provider's data, or None if it answered 404."""
        policy = self._provider.policy
        self._attempt_number, self._duration_ms, self._http_status = (
            self._attempts_sent + 1,
            None,
            None,
        )
        await self._runtime.quotas.reserve(self._key, policy.quota, self._deadline - monotonic())
        self._attempts_sent += 1
        started, full_timeout = monotonic(), policy.timeout_ms / 1000
        timeout = min(full_timeout, self._deadline - started)
        try:
            async with asyncio.timeout(timeout):
                data = await self._make_attempt()
            if self._context.read_data:
                data = self._context.read_data(data)
        except Exception as raised:
            error = self._classify(raised)
            self._http_status = error.http_status
            if error.http_status == 404:
                self._provider_is_healthy = True
                return None
            if isinstance(error, ProviderRateLimitError) and error.retry_after_seconds:
                self._breaker.pause(error.retry_after_seconds)
            # A timeout that our own queue cut short says nothing about the provider.
            was_cut_short = self._waited_in_bulkhead and timeout < full_timeout
            if not (was_cut_short and isinstance(error, ProviderTimeoutError)):
                self._provider_is_healthy = False if error.trips_breaker else None
            raise error from None
        finally:
            self._duration_ms = round((monotonic() - started) * 1000)
        self._provider_is_healthy = True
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

    def _record_retry(self, error: CallFailed) -> None:
        self._record(Outcome.RETRY, self._classify(error))

    def _record(self, outcome: Outcome, error: ProviderError | None) -> None:
        context = self._context
        attempt = Attempt(
            *self._key,
            operation=self._operation,
            task_execution_id=context.task_execution_id,
            idempotency_key=context.idempotency_key,
            correlation_id=context.correlation_id,
            attempt_number=self._attempt_number,
            max_attempts=self._retry.max_attempts + self._has_replaced_token,
            duration_ms=self._duration_ms,
            timeout_budget_ms=self._budget_ms,
            outcome=outcome,
            reason_code=error.reason_code if error else None,
            retryable=error.retryable if error else False,
            http_status=self._http_status,
            created_at=datetime.now(UTC),
        )
        self._runtime.telemetry.record(attempt)
        if context.on_attempt:
            context.on_attempt(attempt)
