from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from domain.paging import later_filter
from domain.providers.errors import ProviderError
from domain.resilience.circuit_breaker import BreakerState

# Signalled when a quota is set or a breaker is reset.
CONTROL_TOPIC = "providers"


def health_topic(tenant: str) -> str:
    return f"health:{tenant}"


class ProviderKey(NamedTuple):
    """What a breaker, a quota and a row of health each belong to."""

    tenant_id: str
    provider_name: str
    capability: str


class Outcome(StrEnum):
    SUCCESS = "success"
    RETRY = "retry"
    FAILED = "failed"
    DEAD_LETTER = "dead_letter"


@dataclass(slots=True)
class ProviderExecutionContext:
    """What ties one `execute` to its caller.

    Attributes:
        correlation_id: Appears in log lines and in every row of telemetry.
        idempotency_key: Recorded with each attempt, for a provider that sends it on.
        timeout_budget_ms: Used in place of the policy's `budget_ms`.
        task_execution_id: Set by a Celery task. Its final failure is recorded as a dead letter.
        on_attempt: Called with each attempt as it is recorded.
        read_data: Applied to what each attempt returns. What it raises fails that attempt.
    """

    correlation_id: str = field(default_factory=lambda: str(uuid4()))
    idempotency_key: str | None = None
    timeout_budget_ms: int | None = None
    task_execution_id: UUID | None = None
    on_attempt: "Callable[[Attempt], None] | None" = None
    read_data: Callable[[Any], dict[str, Any]] | None = None


class ProviderReply(dict[str, Any]):
    """A dict that `_execute_impl` may return to have the HTTP status recorded too."""

    __slots__ = ("http_status",)

    def __init__(self, data: dict[str, Any], http_status: int) -> None:
        super().__init__(data)
        self.http_status = http_status


class ReadOnlyReply(dict[str, Any]):
    """Data that no caller will change, so that those who share it need no copy of their own."""

    __slots__ = ("http_status",)

    def __init__(self, data: dict[str, Any], http_status: int | None) -> None:
        super().__init__(data)
        self.http_status = http_status


@dataclass(slots=True)
class ProviderExecutionResult:
    """What `execute` returns. It has `data` or `error`, or neither if the provider answered 404.

    `attempts` counts those that were sent, so it is 0 for a call that was refused here or that
    shared another's. `age_seconds` is set only on a result from the cache.
    """

    data: dict[str, Any] | None
    error: ProviderError | None
    http_status: int | None
    attempts: int
    duration_ms: int
    correlation_id: str
    age_seconds: float | None = None

    @property
    def success(self) -> bool:
        return self.error is None

    @property
    def reason_code(self) -> str | None:
        return self.error.reason_code if self.error else None


class Attempt(NamedTuple):
    """One row of telemetry. `duration_ms` is None for a call that was refused unsent."""

    tenant_id: str
    provider_name: str
    capability: str
    operation: str
    task_execution_id: UUID | None
    idempotency_key: str | None
    correlation_id: str
    attempt_number: int
    max_attempts: int
    duration_ms: int | None
    timeout_budget_ms: int
    outcome: Outcome
    reason_code: str | None
    retryable: bool
    http_status: int | None
    created_at: datetime


@dataclass(frozen=True, slots=True)
class Execution:
    """A stored Attempt."""

    id: int
    provider_name: str
    capability: str
    operation: str
    idempotency_key: str | None
    correlation_id: str
    attempt_number: int
    max_attempts: int
    duration_ms: int
    timeout_budget_ms: int
    outcome: Outcome
    reason_code: str | None
    retryable: bool
    http_status: int | None
    created_at: datetime


@dataclass(frozen=True, slots=True)
class ExecutionFilter:
    tenant_id: str
    correlation_id: str | None
    provider_name: str | None
    outcome: Outcome | None
    since: datetime | None = later_filter()
    until: datetime | None = later_filter()
    reason_code: str | None = later_filter()


@dataclass(frozen=True, slots=True)
class ProviderPoint:
    """One provider's attempts in one bucket of time."""

    provider_name: str
    bucket_start: datetime
    attempts: int
    failures: int
    success_rate: float | None
    p50_latency_ms: int | None
    p95_latency_ms: int | None
    p99_latency_ms: int | None


@dataclass(frozen=True, slots=True)
class QuotaState:
    limit_count: int
    used_count: int
    remaining_count: int
    window_end: datetime


@dataclass(frozen=True, slots=True)
class ProviderHealthState:
    provider_name: str
    capability: str
    breaker_state: BreakerState = BreakerState.CLOSED
    success_rate_1h: float | None = None
    p95_latency_ms_1h: int | None = None
    quota: QuotaState | None = None
    last_error_code: str | None = None
    last_error_at: datetime | None = None
    last_success_at: datetime | None = None


@dataclass(frozen=True, slots=True)
class HealthSummary:
    tenant_id: str
    generated_at: datetime = field(compare=False)
    providers: list[ProviderHealthState]
