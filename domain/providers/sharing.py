"""Answers a call from the cache, or from an identical call that is under way."""

from collections.abc import Callable, Hashable
from copy import deepcopy
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

import msgspec

from domain.providers.errors import ProviderBadRequestError
from domain.providers.execution import ProviderCall
from domain.providers.models import ProviderExecutionContext, ProviderExecutionResult, ReadOnlyReply
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy
from domain.resilience.cache import Aged, StaleCache
from domain.resilience.coalescing import Coalescer

# The call is built only if it is needed.
Call = Callable[[], ProviderCall]

# JSON would write each of these as text, so that a date and its text would look identical.
_KEPT_TYPES = (bytes, bytearray, date, datetime, time, timedelta, Decimal, UUID)


class _Answer(NamedTuple):
    data: dict[str, Any] | None
    http_status: int | None


def request_key(
    tenant_id: str,
    campaign_id: str | None,
    operation: str,
    payload: dict[str, Any],
    context: ProviderExecutionContext,
) -> bytes | None:
    """What identical calls have in common. None for a payload that is not plain data."""
    try:
        request = [tenant_id, campaign_id, operation, context.idempotency_key, payload]
        plain = msgspec.to_builtins(request, builtin_types=_KEPT_TYPES, order="deterministic")
        return repr(plain).encode()
    except (TypeError, ValueError, RecursionError):
        return None


class AnswerSharing:
    """One provider's cache and calls under way. Each caller gets a copy of the data, so that none
    can change another's."""

    def __init__(
        self, runtime: ProviderRuntime, provider_name: str, policy: ProviderPolicy
    ) -> None:
        self._clock = runtime.clocks.monotonic
        self._saved_calls = partial(runtime.metrics.saved_calls, provider_name)
        self._under_way = Coalescer[ProviderExecutionResult]()
        self._cache = StaleCache[_Answer](policy.cache, self._clock) if policy.cache else None

    async def answer(
        self, key: bytes, context: ProviderExecutionContext, call: Call
    ) -> ProviderExecutionResult:
        if self._cache is not None and (cached := self._cache.fresh(key)):
            self._saved_calls("cache").inc()
            return _from_cache(cached, context, attempts=0, duration_ms=0)
        started = self._clock()
        # With the budget in the key, no caller waits for longer, or fails sooner, than it asked to.
        result, has_joined = await self._under_way.run(
            (key, context.timeout_budget_ms), partial(self._call_and_keep, key, call)
        )
        attempts = 0 if has_joined else result.attempts
        duration_ms = round((self._clock() - started) * 1000)
        if result.error and self._cache is not None and (stale := self._cache.fresh_or_stale(key)):
            self._saved_calls("stale").inc()
            return _from_cache(stale, context, attempts, duration_ms)
        if has_joined:
            self._saved_calls("coalescing").inc()
        return replace(
            result,
            data=_own_copy(result.data),
            attempts=attempts,
            duration_ms=duration_ms,
            correlation_id=context.correlation_id,
        )

    async def _call_and_keep(self, key: Hashable, call: Call) -> ProviderExecutionResult:
        result = await call().run()
        if self._cache is None:
            return result
        if result.success:
            # The provider may go on using the dict that it returned.
            self._cache.put(key, _Answer(_own_copy(result.data), result.http_status))
        elif isinstance(result.error, ProviderBadRequestError) or result.http_status == 403:
            # A provider that refuses this very request is working, so the old answer must not
            # serve now, nor in a later outage.
            self._cache.remove(key)
        return result


def _own_copy(data: dict[str, Any] | None) -> dict[str, Any] | None:
    return data if isinstance(data, ReadOnlyReply) else deepcopy(data)


def _from_cache(
    cached: Aged[_Answer], context: ProviderExecutionContext, attempts: int, duration_ms: int
) -> ProviderExecutionResult:
    return ProviderExecutionResult(
        data=_own_copy(cached.value.data),
        error=None,
        http_status=cached.value.http_status,
        attempts=attempts,
        duration_ms=duration_ms,
        correlation_id=context.correlation_id,
        age_seconds=round(cached.age_seconds, 3),
    )
