import inspect
from abc import ABC, abstractmethod
from collections.abc import Awaitable
from dataclasses import replace
from functools import partial
from typing import Any

from domain.concurrency.threads import BlockingCalls
from domain.providers.execution import ProviderCall, SharedLimits
from domain.providers.models import ProviderExecutionContext, ProviderExecutionResult
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy
from domain.providers.sharing import AnswerSharing, request_key
from domain.resilience.bulkhead import Bulkhead
from domain.resilience.retry import RetryPolicy


class ProviderBase(ABC):
    """Puts its policy's retries, breaker, quota, hedging and cache around calls to a provider.

    Subclass it, set `provider_name` and `capability`, and write `_execute_impl`.

    Args:
        runtime: From `crossdock.open_runtime`. The gateway and the Celery task pass their own.
        policy: Used in place of the class's `policy`.
    """

    provider_name: str
    capability: str
    policy: ProviderPolicy = ProviderPolicy()

    def __init__(self, runtime: ProviderRuntime, policy: ProviderPolicy | None = None) -> None:
        self.runtime = runtime
        self.policy = policy or self.policy
        self.retry = replace(
            RetryPolicy.from_settings(self.policy.retry),
            clock=runtime.clocks.monotonic,
            random=runtime.clocks.random,
        )
        self.bulkhead = Bulkhead(self.policy.max_concurrency, self.policy.max_queue)
        # The double underscores keep these apart from whatever names a subclass has chosen.
        self.__blocking_calls = BlockingCalls(self.policy.max_concurrency)
        self.__is_async = inspect.iscoroutinefunction(self._execute_impl)
        self.__limits = SharedLimits(runtime, self.provider_name, self.policy)
        self.__sharing = None
        if self.policy.coalesce or self.policy.cache:
            self.__sharing = AnswerSharing(runtime, self.provider_name, self.policy)
        runtime.register(self.provider_name, self.capability, self.policy)
        runtime.close_at_end(self)

    async def execute(
        self,
        *,
        tenant_id: str,
        campaign_id: str | None = None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext | None = None,
    ) -> ProviderExecutionResult:
        """Call the provider under its policy. A failure is in the result, never raised.

        Args:
            tenant_id: Whose call it is. Breakers, quotas and health are kept for each tenant.
            campaign_id: Passed on to `_execute_impl`.
            operation: What is being asked, as the rows of telemetry will name it.
            payload: Passed on to `_execute_impl`.
            context: The correlation id, and a time budget in place of the policy's.
        """
        if not (isinstance(tenant_id, str) and isinstance(operation, str)):
            raise TypeError("tenant_id and operation must be strings")
        context = context or ProviderExecutionContext()
        implementation: Any = self._execute_impl
        if not self.__is_async:
            implementation = partial(self.__blocking_calls.run, implementation)
        make_attempt = partial(
            implementation,
            tenant_id=tenant_id,
            campaign_id=campaign_id,
            operation=operation,
            payload=payload,
            context=context,
        )
        call = partial(
            ProviderCall, self, self.__limits, make_attempt, tenant_id, operation, context
        )
        if self.__sharing and (
            key := request_key(tenant_id, campaign_id, operation, payload, context)
        ):
            return await self.__sharing.answer(key, context, call)
        return await call().run()

    async def close(self) -> None:  # noqa: B027 (most providers hold nothing)
        """Release what the provider holds, as its runtime closes. A plain `def` works too."""

    @abstractmethod
    def _execute_impl(
        self,
        *,
        tenant_id: str,
        campaign_id: str | None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext,
    ) -> Awaitable[dict[str, Any]] | dict[str, Any]:
        """Make one attempt. Do not retry here; what is raised is classified.

        Write it with `async def`, or with a plain `def` if it blocks. That then runs in a thread.
        """
