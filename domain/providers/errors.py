"""The canonical provider errors. Their messages hold no URL, credential or body."""

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import ClassVar

from domain.resilience.errors import CallFailed


class ProviderError(CallFailed):
    """A failed provider call. The subclass decides whether it is retried and whether it counts
    against the breaker.

    Args:
        message: Shown to callers, so it must hold no secret.
        http_status: The status that the provider answered with, if it answered.
        retry_after_seconds: The least time to wait before the next attempt.
    """

    reason_code: ClassVar[str] = "internal_error"
    trips_breaker: ClassVar[bool] = False

    def __init__(
        self,
        message: str = "",
        *,
        http_status: int | None = None,
        retry_after_seconds: float | None = None,
    ) -> None:
        super().__init__(message or self.reason_code)
        self.http_status = http_status
        self.retry_after_seconds = retry_after_seconds


class ProviderTimeoutError(ProviderError):
    reason_code = "timeout"
    retryable = True
    trips_breaker = True


class ProviderConnectionError(ProviderError):
    reason_code = "connection_error"
    retryable = True
    trips_breaker = True


class ProviderRateLimitError(ProviderError):
    reason_code = "rate_limited"
    retryable = True


class ProviderAuthError(ProviderError):
    reason_code = "auth_failed"


class ProviderQuotaExceededError(ProviderError):
    reason_code = "quota_exhausted"


class ProviderBadRequestError(ProviderError):
    reason_code = "bad_request"


class ProviderResponseFormatError(ProviderError):
    reason_code = "response_invalid"
    trips_breaker = True


class ProviderDependencyError(ProviderError):
    reason_code = "dependency_unavailable"
    retryable = True
    trips_breaker = True


class ProviderInternalError(ProviderError):
    reason_code = "internal_error"


class ProviderCircuitOpenError(ProviderError):
    reason_code = "circuit_open"


class BulkheadFullError(ProviderRateLimitError):
    """Refused here, because too many calls to the provider are under way."""

    retryable = False


class RateLimitPauseError(ProviderRateLimitError):
    """Refused here, because the provider's last 429 asked for a wait that has not ended."""

    retryable = False


class CertificateError(ProviderConnectionError):
    """One side refused the other's certificate, which another attempt cannot change."""

    retryable = False


class UnusableAnswerError(ProviderResponseFormatError):
    """A well-formed answer that cannot be used. It may concern one account alone, so it must not
    open the breaker for all the others."""

    trips_breaker = False


class AttemptCancelledError(ProviderError):
    """An attempt that lost to its hedge, or whose caller left. It is recorded, but never raised."""

    reason_code = "cancelled"


class TokenReplacedError(ProviderAuthError):
    """The provider refused a token, and a new one is worth one more attempt at once."""


class QuotaUnreadableError(ProviderDependencyError):
    """Refused here, because the quota could not be checked."""

    retryable = False
    trips_breaker = False


def error_for_status(status: int, retry_after: str | None = None) -> ProviderError:
    """Classify an HTTP status other than 2xx."""
    kind: type[ProviderError]
    if status in (401, 403):
        kind = ProviderAuthError
    elif status == 408:
        kind = ProviderTimeoutError
    elif status == 429:
        kind = ProviderRateLimitError
    elif status >= 500:
        kind = ProviderDependencyError
    elif status >= 400:
        kind = ProviderBadRequestError
    else:
        kind = ProviderResponseFormatError
    wait = parse_retry_after(retry_after) if retry_after else None
    return kind(f"HTTP {status}", http_status=status, retry_after_seconds=wait)


def parse_retry_after(value: str) -> float | None:
    """Seconds to wait, from digits or an HTTP date. Anything else is ignored."""
    value = value.strip()
    if value.isascii() and value.isdigit():
        return float(value)
    try:
        moment = parsedate_to_datetime(value)
    except (ValueError, OverflowError):
        return None
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    return max(0.0, (moment - datetime.now(UTC)).total_seconds())
