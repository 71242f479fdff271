"""Sends the attempts of one call: for each, a unit of quota, a timeout and a row of telemetry."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import structlog

from domain.providers.errors import (
    AttemptCancelledError,
    ProviderError,
    ProviderInternalError,
    ProviderTimeoutError,
)
from domain.providers.models import Attempt, Outcome, ProviderExecutionContext, ProviderKey
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy
from domain.resilience.timeouts import Timeouts

log = structlog.get_logger()

MakeAttempt = Callable[[], Awaitable[dict[str, Any]]]


@dataclass(slots=True)
class AttemptResult:
    """With neither `data` nor `error`, the provider answered 404."""

    number: int
    data: dict[str, Any] | None = None
    error: ProviderError | None = None
    http_status: int | None = None
    # None for an attempt that was refused here and never sent.
    duration_ms: int | None = None

    def succeeded(self) -> bool:
        return self.error is None

    def was_refused_by_provider(self) -> bool:
        return self.error is not None and not self.error.retryable and self.duration_ms is not None


class AttemptSender:
    """Sends and records one call's attempts. With hedging, two can be under way at once."""

    def __init__(
        self,
        runtime: ProviderRuntime,
        timeouts: Timeouts,
        policy: ProviderPolicy,
        key: ProviderKey,
        operation: str,
        context: ProviderExecutionContext,
        make_attempt: MakeAttempt,
    ) -> None:
        self._runtime = runtime
        self._timeouts = timeouts
        self._policy = policy
        self._key = key
        self._operation = operation
        self._context = context
        self._make_attempt = make_attempt
        self._clock = runtime.clocks.monotonic
        self.budget_ms = context.timeout_budget_ms or policy.budget_ms
        self.started_at = self._clock()
        self.deadline = self.started_at + self.budget_ms / 1000
        self.sent = 0
        # For the rows of telemetry. The call raises it for a hedge or a new token.
        self.max_attempts = policy.retry.max_attempts
        self.waited_in_bulkhead = False
        # What the breaker is told at the end. None means that the call showed neither.
        self.provider_is_healthy: bool | None = None

    async def send(self) -> AttemptResult:
        """Make one attempt. The caller records it, once it knows whether another will follow."""
        quotas, quota = self._runtime.quotas, self._policy.quota
        if quota or quotas.has_overrides:
            try:
                await quotas.reserve(self._key, quota, self.deadline - self._clock())
            except ProviderError as refusal:
                return self.unsent(refusal)
        self.sent += 1
        result = AttemptResult(self.sent)
        started = self._clock()
        time_left = self.deadline - started
        is_shortened = time_left < self._timeouts.seconds
        try:
            async with asyncio.timeout(time_left) if is_shortened else self._timeouts.start():
                data = await self._make_attempt()
            read_data = self._context.read_data
            result.data = read_data(data) if read_data else data
            result.http_status = getattr(result.data, "http_status", None)
        except Exception as raised:
            error = self._classify(raised)
            result.http_status = error.http_status
            result.error = None if error.http_status == 404 else error
        except asyncio.CancelledError:
            result.error = AttemptCancelledError()
            result.duration_ms = round((self._clock() - started) * 1000)
            lost_to_hedge = self.provider_is_healthy is True
            self.record(result, Outcome.RETRY if lost_to_hedge else Outcome.FAILED)
            raise
        result.duration_ms = round((self._clock() - started) * 1000)
        self._judge_provider(result.error, self.waited_in_bulkhead and is_shortened)
        return result

    def unsent(self, refusal: ProviderError) -> AttemptResult:
        return AttemptResult(self.sent + 1, error=refusal)

    def record(self, result: AttemptResult, outcome: Outcome) -> None:
        context, error = self._context, result.error
        # This runs for every attempt, and keyword arguments would double its cost.
        attempt = Attempt(
            *self._key,
            self._operation,
            context.task_execution_id,
            context.idempotency_key,
            context.correlation_id,
            result.number,
            self.max_attempts,
            result.duration_ms,
            self.budget_ms,
            outcome,
            error.reason_code if error else None,
            error.retryable if error else False,
            result.http_status,
            datetime.now(UTC),
        )
        self._runtime.telemetry.record(attempt)
        if context.on_attempt:
            context.on_attempt(attempt)

    def _judge_provider(self, error: ProviderError | None, was_cut_short: bool) -> None:
        if error is None:
            self.provider_is_healthy = True
        elif self.provider_is_healthy is True:
            return  # The other of two hedged attempts has succeeded.
        elif not (was_cut_short and isinstance(error, ProviderTimeoutError)):
            # A timeout that our own queue cut short says nothing about the provider.
            self.provider_is_healthy = False if error.trips_breaker else None

    def _classify(self, raised: Exception) -> ProviderError:
        if isinstance(raised, ProviderError):
            return raised
        error = self._runtime.classify(raised)
        if isinstance(error, ProviderInternalError):
            name, request_id = self._key.provider_name, self._context.correlation_id
            log.error("provider.crashed", provider=name, request_id=request_id, exc_info=raised)
        return error
