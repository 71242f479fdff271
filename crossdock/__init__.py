"""Crossdock, and what a provider of your own is built from."""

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
