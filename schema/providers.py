from datetime import datetime

import strawberry

from domain.providers.models import Outcome
from domain.resilience.circuit_breaker import BreakerState
from schema.fields import doc

strawberry.enum(
    BreakerState,
    description="CLOSED lets calls through, OPEN refuses them, and HALF_OPEN allows trial calls.",
)
strawberry.enum(Outcome, name="ProviderOutcome", description="How an attempt ended.")


@strawberry.type(description="The current window of a quota.")
class ProviderQuota:
    limit_count: int = doc("Attempts allowed in the window.")
    used_count: int = doc("Attempts made in it.")
    remaining_count: int = doc("Attempts left.")
    window_end: datetime = doc("When the count starts again.")


@strawberry.type
class ProviderHealthFields:
    """The plain attributes of a provider's health. `resolvers.providers` adds its id."""

    provider_name: str = doc("Such as cds.")
    capability: str = doc("What it provides, such as customer_data.")
    breaker_state: BreakerState = doc("The worst state in any live process.")
    success_rate_1h: float | None = doc(
        "The share of the last hour's attempts that succeeded, from 0 to 1.", "successRate1h"
    )
    p95_latency_ms_1h: int | None = doc(
        "The last hour's 95th percentile, rounded up by about 5% at most.", "p95LatencyMs1h"
    )
    quota: ProviderQuota | None = doc("Null where none is set.")
    last_error_code: str | None = doc("The reason code of the latest failed attempt.")
    last_error_at: datetime | None = doc("When an attempt last failed.")
    last_success_at: datetime | None = doc("When an attempt last succeeded.")


@strawberry.type(description="One provider's attempts in one bucket of time.")
class ProviderPoint:
    provider_name: str = doc("The provider.")
    bucket_start: datetime = doc("When the bucket begins.")
    attempts: int = doc("Attempts, with the calls that were refused unsent.")
    failures: int = doc("Those that did not succeed.")
    success_rate: float | None = doc("From 0 to 1; null if there were none.")
    p50_latency_ms: int | None = doc("The median of those sent, rounded up by about 5% at most.")
    p95_latency_ms: int | None = doc("Their 95th percentile.")
    p99_latency_ms: int | None = doc("Their 99th percentile.")


@strawberry.type(description="One attempt at a provider, or one call refused before it was sent.")
class ProviderExecution:
    id: strawberry.ID = doc("Unique to this attempt.")
    provider_name: str = doc("The provider.")
    capability: str = doc("What it provides.")
    operation: str = doc("What was asked of it.")
    idempotency_key: str | None = doc("Set for calls from a Celery task.")
    correlation_id: str = doc("The caller's ce-id, which the logs have as request-id.")
    attempt_number: int = doc("Counted from 1.")
    max_attempts: int = doc("Attempts that the call was allowed.")
    duration_ms: int = doc("0 for a call that was refused before it was sent.")
    timeout_budget_ms: int = doc("Time that the call had for all its attempts.")
    outcome: Outcome = doc("How it ended.")
    reason_code: str | None = doc("The canonical reason, such as timeout; null on success.")
    retryable: bool = doc("Whether that kind of failure may be retried.")
    http_status: int | None = doc("The provider's status, if it answered.")
    created_at: datetime = doc("When it ended.")
