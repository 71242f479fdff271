from typing import Literal

from pydantic import Field

from domain.resilience.settings import (
    BreakerSettings,
    BudgetedRetrySettings,
    CacheSettings,
    HedgeSettings,
)
from domain.settings import Section

MAX_QUOTA = 2**31 - 1
MAX_WINDOW_SECONDS = 366 * 86400
MAX_BUDGET_MS = 86_400_000


class QuotaSettings(Section):
    limit: int = Field(ge=0, le=MAX_QUOTA, description="Attempts allowed in a window.")
    window_seconds: int = Field(
        86400, ge=1, le=MAX_WINDOW_SECONDS, description="Windows start at multiples of this, UTC."
    )
    scope: Literal["tenant", "provider"] = Field(
        "tenant", description="One quota for each `tenant`, or one for the whole `provider`."
    )
    on_unavailable: Literal["allow", "refuse"] = Field(
        "allow", description="`allow` or `refuse` calls while the quota cannot be read."
    )
    timeout_ms: int = Field(250, ge=1, description="How long a call waits to read the quota.")


class ProviderPolicy(Section):
    """How calls to one provider are limited and retried."""

    timeout_ms: int = Field(1000, ge=1, le=MAX_BUDGET_MS, description="Time for one attempt.")
    budget_ms: int = Field(
        2500, ge=1, le=MAX_BUDGET_MS, description="Time for all attempts and waits."
    )
    max_concurrency: int = Field(256, ge=1, description="Calls under way at once, a process.")
    max_queue: int = Field(1024, ge=0, description="Calls that may wait for a free place.")
    retry: BudgetedRetrySettings = BudgetedRetrySettings()
    breaker: BreakerSettings = BreakerSettings()
    quota: QuotaSettings | None = None
    hedge: HedgeSettings | None = None
    coalesce: bool = Field(False, description="Identical calls under way share one.")
    cache: CacheSettings | None = None


class TelemetrySettings(Section):
    flush_interval_ms: int = Field(500, ge=10, description="How often attempts are written.")
    max_buffered: int = Field(100_000, ge=1, description="Attempts held during an outage.")
    retention_days: float = Field(7, gt=0, le=36500, description="How long attempt rows stay.")
