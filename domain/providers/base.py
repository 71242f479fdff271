from abc import ABC, abstractmethod
from typing import Any

from domain.providers.bulkhead import Bulkhead
from domain.providers.execution import ProviderCall
from domain.providers.models import ProviderExecutionContext, ProviderExecutionResult
from domain.providers.retry import RetryPolicy
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy


class ProviderBase(ABC):
    """The single way in to a provider. Subclass it and write `_execute_impl`."""

    provider_name: str
    capability: str
    policy: ProviderPolicy = ProviderPolicy()

    def __init__(self, runtime: ProviderRuntime, policy: ProviderPolicy | None = None) -> None:
        self.runtime = runtime
        self.policy = policy or self.policy
        self.retry = RetryPolicy.from_settings(self.policy.retry)
        self.bulkhead = Bulkhead(self.policy.max_concurrency, self.policy.max_queue)
        runtime.register(self.provider_name, self.capability, self.policy)

    async def execute(
        self,
        *,
        tenant_id: str,
        campaign_id: str | None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext,
    ) -> ProviderExecutionResult:
        """Call the provider under its policy. A failure is in the result, never raised."""
        return await ProviderCall(self, tenant_id, campaign_id, operation, payload, context).run()

    async def close(self) -> None:  # noqa: B027 (most providers hold nothing)
        """Release what the provider holds, as its process ends."""

    @abstractmethod
    async def _execute_impl(
        self,
        *,
        tenant_id: str,
        campaign_id: str | None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext,
    ) -> dict[str, Any]:
        """Make one attempt. Do not retry here; what is raised is classified."""
