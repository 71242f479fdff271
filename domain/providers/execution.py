"""One call to a provider: the breaker, then the bulkhead, then attempts with retries and a hedge.

The breaker comes first so that a call which it refuses takes no place and spends no quota.
"""

import asyncio
import math
from dataclasses import replace
from typing import Any, Protocol

from domain.providers.attempts import AttemptResult, AttemptSender, MakeAttempt
from domain.providers.errors import (
    BulkheadFullError,
    ProviderError,
    ProviderRateLimitError,
    ProviderTimeoutError,
    RateLimitPauseError,
    TokenReplacedError,
)
from domain.providers.models import (
    Outcome,
    ProviderExecutionContext,
    ProviderExecutionResult,
    ProviderKey,
)
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy
from domain.resilience.bulkhead import Bulkhead
from domain.resilience.errors import BulkheadFull, CallFailed
from domain.resilience.hedging import HedgeDelay, run_hedged
from domain.resilience.retry import RetryPolicy
from domain.resilience.retry_budget import RetryBudget
from domain.resilience.timeouts import Timeouts


class Provider(Protocol):
    """What a call needs of a ProviderBase."""

    provider_name: str
    capability: str
    policy: ProviderPolicy
    runtime: ProviderRuntime
    retry: RetryPolicy
    bulkhead: Bulkhead


class SharedLimits:
    """The retry budget, the hedge's delay and the timer that one provider's calls share."""

    def __init__(
        self, runtime: ProviderRuntime, provider_name: str, policy: ProviderPolicy
    ) -> None:
        self.timeouts = Timeouts(policy.timeout_ms / 1000)
        self.hedge_delay = HedgeDelay(policy.hedge.after_ms) if policy.hedge else None
        self.budget = None
        if budget := policy.retry.budget:
            self.budget = RetryBudget(budget.ratio, budget.min_per_second, runtime.clocks.monotonic)
        self._refusals = runtime.metrics.over_budget.labels(provider_name)

    def allow_extra_attempt(self) -> bool:
        if self.budget is None or self.budget.try_spend():
            return True
        self._refusals.inc()
        return False


class ProviderCall:
    """Runs one call to a provider under its policy."""

    def __init__(
        self,
        provider: Provider,
        limits: SharedLimits,
        make_attempt: MakeAttempt,
        tenant_id: str,
        operation: str,
        context: ProviderExecutionContext,
    ) -> None:
        self._provider = provider
        self._limits = limits
        self._context = context
        self._runtime = runtime = provider.runtime
        self._clock = runtime.clocks.monotonic
        self._key = ProviderKey(tenant_id, provider.provider_name, provider.capability)
        self._breaker = runtime.breakers.get(self._key, provider.policy.breaker)
        self._sender = AttemptSender(
            runtime, limits.timeouts, provider.policy, self._key, operation, context, make_attempt
        )
        self._retry = provider.retry
        self._sender.max_attempts = self._retry.max_attempts
        # A call hedges only its first attempt, and replaces a token only once.
        self._hedge_delay = limits.hedge_delay
        self._hedge_holds_a_place = False
        self._may_replace_token = True
        # The latest attempt, which has not been recorded yet.
        self._latest: AttemptResult | None = None

    async def run(self) -> ProviderExecutionResult:
        sender, data, failure = self._sender, None, None
        outcome = Outcome.SUCCESS
        try:
            data = await self._call_through_breaker()
        except ProviderError as error:
            failure = error
            outcome = Outcome.DEAD_LETTER if self._context.task_execution_id else Outcome.FAILED
            self._latest = self._latest or sender.unsent(error)
        assert self._latest
        sender.record(self._latest, outcome)
        return ProviderExecutionResult(
            data=data,
            error=failure,
            http_status=self._latest.http_status,
            attempts=sender.sent,
            duration_ms=round((self._clock() - sender.started_at) * 1000),
            correlation_id=self._context.correlation_id,
        )

    async def _call_through_breaker(self) -> dict[str, Any] | None:
        permit = self._breaker.before_call()
        if permit.is_probe:
            self._retry, self._hedge_delay = replace(self._retry, max_attempts=1), None
            self._sender.max_attempts = 1
        try:
            return await self._call_in_bulkhead()
        except asyncio.CancelledError:
            self._sender.provider_is_healthy = None
            raise
        finally:
            healthy = self._sender.provider_is_healthy
            self._runtime.breakers.record_result(self._key, self._breaker, permit, healthy)

    async def _call_in_bulkhead(self) -> dict[str, Any] | None:
        bulkhead, sender = self._provider.bulkhead, self._sender
        if not bulkhead.try_enter():
            try:
                sender.waited_in_bulkhead = await bulkhead.enter(sender.budget_ms / 1000)
            except BulkheadFull:
                raise BulkheadFullError("its bulkhead is full") from None
        try:
            if pause := self._breaker.pause_left():
                await self._sit_out(pause)
            if budget := self._limits.budget:
                budget.count_call()
            return await self._retry.run(
                self._attempt,
                deadline=sender.deadline,
                on_retry=self._record_retry,
                may_retry=self._limits.allow_extra_attempt,
            )
        finally:
            bulkhead.leave()

    async def _sit_out(self, pause: float) -> None:
        """Nobody is waiting for a task, so it waits where a fetch is refused at once."""
        is_task = self._context.task_execution_id is not None
        if not is_task or self._clock() + pause >= self._sender.deadline:
            message = f"it asked not to be called for {math.ceil(pause)} s more (429)"
            raise RateLimitPauseError(message, retry_after_seconds=pause)
        await asyncio.sleep(pause)

    async def _attempt(self, number: int) -> dict[str, Any] | None:
        """Return the provider's data, or None if it answered 404."""
        if number == 1 and self._hedge_delay:
            result = await self._send_hedged(self._hedge_delay)
        else:
            result = await self._sender.send()
        if isinstance(result.error, TokenReplacedError) and self._may_replace_token:
            # This attempt is outside `maxAttempts` and the budget, so that no call fails for it.
            self._may_replace_token = False
            self._sender.max_attempts += 1
            self._sender.record(result, Outcome.RETRY)
            result = await self._sender.send()
        self._latest = result
        if result.error:
            self._follow_retry_after(result.error)
            raise result.error
        return result.data

    async def _send_hedged(self, delay: HedgeDelay) -> AttemptResult:
        started = self._clock()
        if delay.seconds is None:
            result = await self._sender.send()
        else:
            try:
                result = await run_hedged(
                    self._sender.send,
                    delay.seconds,
                    may_hedge=self._admit_hedge,
                    is_good=AttemptResult.succeeded,
                    is_refusal=AttemptResult.was_refused_by_provider,
                    on_discarded=self._record_discarded,
                )
            finally:
                if self._hedge_holds_a_place:
                    self._provider.bulkhead.leave()
        # Errors often come at once, and would make the provider look faster than it is.
        if result.error is None or isinstance(result.error, ProviderTimeoutError):
            delay.observe(self._clock() - started)
        return result

    def _admit_hedge(self) -> bool:
        """A hedge never queues, since a full bulkhead means that the provider has enough to do."""
        bulkhead = self._provider.bulkhead
        if self._breaker.open_until or self._breaker.pause_left() or not bulkhead.free_places:
            return False
        if not self._limits.allow_extra_attempt():
            return False
        self._hedge_holds_a_place = bulkhead.try_enter()
        self._sender.max_attempts += 1
        self._runtime.metrics.hedges.labels(self._key.provider_name).inc()
        return True

    def _record_discarded(self, result: AttemptResult) -> None:
        # A hedge that the quota refused was never sent, and the call has not failed for it.
        if result.duration_ms is not None:
            self._sender.record(result, Outcome.RETRY if result.error else Outcome.SUCCESS)
            self._follow_retry_after(result.error)

    def _record_retry(self, error: CallFailed) -> None:
        assert self._latest
        self._sender.record(self._latest, Outcome.RETRY)

    def _follow_retry_after(self, error: ProviderError | None) -> None:
        if isinstance(error, ProviderRateLimitError) and error.retry_after_seconds:
            self._breaker.pause(error.retry_after_seconds)
