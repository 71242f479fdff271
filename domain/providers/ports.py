"""What provider execution needs from the database."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from domain.paging import Slice, Window
from domain.periods import Timeline
from domain.providers.models import (
    Attempt,
    Execution,
    ExecutionFilter,
    ProviderHealthState,
    ProviderKey,
    QuotaState,
)
from domain.providers.tally import Tally
from domain.resilience.circuit_breaker import BreakerState


class QuotaRule(NamedTuple):
    limit: int
    window_seconds: int


class BreakerSnapshot(NamedTuple):
    state: BreakerState
    consecutive_failures: int
    open_until: float | None


@dataclass(slots=True)
class Activity:
    """What a batch of attempts adds to one provider's health."""

    minutes: dict[datetime, Tally] = field(default_factory=dict)
    last_success_at: datetime | None = None
    last_error_at: datetime | None = None
    last_error_code: str | None = None


class ProviderStore(Protocol):
    """Stores attempts, breaker snapshots and quotas for all processes."""

    async def record(
        self, attempts: Sequence[Attempt], activity: Mapping[ProviderKey, Activity]
    ) -> None: ...

    async def save_rates(self, keys: Collection[ProviderKey]) -> None:
        """Copy the hour's success rate and p95 into the health snapshots."""

    async def expire(self, retention: timedelta) -> None: ...

    async def save_breakers(self, breakers: Mapping[ProviderKey, BreakerSnapshot]) -> None: ...

    async def forget_breakers(self) -> None:
        """Take this process's breakers out of health."""

    async def cooling_breakers(self) -> dict[ProviderKey, BreakerSnapshot]:
        """The breakers whose cooldown has not ended, which a new process takes over."""

    async def reset_breaker(self, key: ProviderKey) -> None: ...

    async def recent_resets(self) -> dict[ProviderKey, datetime]: ...

    async def reserve(self, key: ProviderKey, rule: QuotaRule, units: int) -> int:
        """Take up to `units` from the current window, and return how many were granted."""

    async def quota_state(self, key: ProviderKey, rule: QuotaRule | None) -> QuotaState | None:
        """The current window. With no rule, it is as another process last stored it, if any did."""

    async def quota_overrides(self) -> dict[ProviderKey, QuotaRule]: ...

    async def override_quota(self, key: ProviderKey, rule: QuotaRule | None) -> None: ...

    async def health(self, tenant: str) -> list[ProviderHealthState]:
        """Every provider that has been called for the tenant, without its quota."""

    async def series(
        self, tenant: str, provider_name: str | None, line: Timeline
    ) -> dict[tuple[int, str], Tally]:
        """The attempts by the index of their bucket and their provider, in whole minutes."""

    async def executions(self, where: ExecutionFilter, window: Window) -> Slice[Execution]: ...

    async def count_executions(self, where: ExecutionFilter) -> int: ...
