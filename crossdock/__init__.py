"""Crossdock, and what a provider of your own is built from."""

from typing import TYPE_CHECKING, Any

from domain.providers.base import ProviderBase
from domain.providers.circuit_breaker import CircuitBreaker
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
from domain.providers.retry import RetryPolicy
from domain.providers.settings import ProviderPolicy

if TYPE_CHECKING:
    from crossdock.tasks.task import CeleryProviderTask as CeleryProviderTask


def __getattr__(name: str) -> Any:
    """CeleryProviderTask is imported on first use, and left out of `*`, as Celery is an extra."""
    if name != "CeleryProviderTask":
        raise AttributeError(f"module 'crossdock' has no attribute {name!r}")
    try:
        from crossdock.tasks.task import CeleryProviderTask
    except ModuleNotFoundError as error:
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
    "ProviderTimeoutError",
    "RetryPolicy",
]
