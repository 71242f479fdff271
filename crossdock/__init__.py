"""Crossdock, and what a provider of your own is built from."""

from typing import TYPE_CHECKING, Any

from domain.providers.base import ProviderBase
from domain.providers.breakers import ProviderCircuitBreaker as CircuitBreaker
from domain.providers.errors import (
    ProviderAuthError,
    ProviderBadRequestError,
    ProviderCircuitOpenError,
    ProviderConnectionError,
    ProviderDependencyError,
    ProviderError,
    ProviderInternalError,
    ProviderQuotaExceededError,
    ProviderRateLimitError,
    ProviderResponseFormatError,
    ProviderTimeoutError,
)
from domain.providers.models import (
    ProviderExecutionContext,
    ProviderExecutionResult,
    ProviderReply,
)
from domain.providers.runtime import ProviderRuntime
from domain.providers.settings import ProviderPolicy
from domain.resilience.retry import RetryPolicy

if TYPE_CHECKING:
    from crossdock.runtime import open_runtime
    from crossdock.tasks.task import CeleryProviderTask as CeleryProviderTask


def __getattr__(name: str) -> Any:
    """Import on first use the two names that would make every command slower to start.

    CeleryProviderTask is also left out of `*`, because Celery is an extra.
    """
    if name == "open_runtime":
        from crossdock.runtime import open_runtime

        return open_runtime
    if name != "CeleryProviderTask":
        raise AttributeError(f"module 'crossdock' has no attribute {name!r}")
    try:
        from crossdock.tasks.task import CeleryProviderTask
    except ModuleNotFoundError as error:
        if error.name != "celery":
            raise
        raise ImportError(f"{name} needs Celery. Install the `celery` extra.") from error
    return CeleryProviderTask


__all__ = [
    "CircuitBreaker",
    "ProviderAuthError",
    "ProviderBadRequestError",
    "ProviderBase",
    "ProviderCircuitOpenError",
    "ProviderConnectionError",
    "ProviderDependencyError",
    "ProviderError",
    "ProviderExecutionContext",
    "ProviderExecutionResult",
    "ProviderInternalError",
    "ProviderPolicy",
    "ProviderQuotaExceededError",
    "ProviderRateLimitError",
    "ProviderReply",
    "ProviderResponseFormatError",
    "ProviderRuntime",
    "ProviderTimeoutError",
    "RetryPolicy",
    "open_runtime",
]
