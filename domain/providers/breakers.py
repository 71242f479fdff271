"""This process's breakers, one for each tenant and provider, and their stored snapshots."""

import time
from collections.abc import Callable
from datetime import datetime

import structlog
from cachetools import LRUCache

from domain.providers.errors import ProviderCircuitOpenError
from domain.providers.models import ProviderKey
from domain.providers.ports import BreakerSnapshot, ProviderStore
from domain.resilience.circuit_breaker import BreakerState, CircuitBreaker, Permit
from domain.resilience.settings import BreakerSettings

log = structlog.get_logger()

MAX_BREAKERS = 10_000
HEARTBEAT_SECONDS = 3.0


class ProviderCircuitBreaker(CircuitBreaker):
    """A circuit breaker that refuses with a provider error. It is exported as `CircuitBreaker`."""

    # Until this time, the provider has asked with a 429 not to be called.
    paused_until = 0.0

    def pause(self, seconds: float) -> None:
        """The cooldown bounds it, so that one odd header cannot switch a provider off for a day."""
        until = self._clock() + min(seconds, self.open_cooldown_seconds)
        self.paused_until = max(self.paused_until, until)

    def pause_left(self) -> float:
        return max(0.0, self.paused_until - self._clock()) if self.paused_until else 0.0

    def before_call(self) -> Permit:
        """Raise ProviderCircuitOpenError, or return a permit for `after_call`."""
        if (permit := self.try_call()) is None:
            raise ProviderCircuitOpenError("its circuit breaker is open")
        return permit


class BreakerRegistry:
    """Holds the breakers in memory, and keeps the database informed of them.

    No call waits for the database. The snapshots are for health, and for a process that starts in
    the middle of a cooldown.
    """

    def __init__(
        self,
        store: ProviderStore,
        capacity: int = MAX_BREAKERS,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._clock = clock
        self._store = store
        self._breakers = LRUCache[ProviderKey, ProviderCircuitBreaker](capacity)
        # The breakers that have changed since the last `save`.
        self._unsaved: set[ProviderKey] = set()
        # The breakers that were open or half open at the last `save`, which it writes again.
        self._not_closed: set[ProviderKey] = set()
        # When an operator last reset each breaker, so that each reset is applied only once.
        self._applied_resets: dict[ProviderKey, datetime] = {}
        # The cooldowns found at the start. Each waits here until its provider is registered.
        self._inherited: dict[ProviderKey, BreakerSnapshot] = {}
        self._next_heartbeat = 0.0

    def __len__(self) -> int:
        return len(self._breakers)

    def get(self, key: ProviderKey, settings: BreakerSettings) -> ProviderCircuitBreaker:
        try:
            return self._breakers[key]
        except KeyError:
            breaker = self._breakers[key] = ProviderCircuitBreaker.from_settings(
                settings, self._clock
            )
            return breaker

    def open_keys(self) -> list[ProviderKey]:
        return [
            key
            for key in self._not_closed | self._unsaved
            if (breaker := self._breakers.get(key)) and breaker.state is BreakerState.OPEN
        ]

    async def restore(self) -> None:
        self._applied_resets = await self._store.recent_resets()
        self._inherited = await self._store.cooling_breakers()

    def adopt_cooldowns(
        self, provider_name: str, capability: str, settings: BreakerSettings
    ) -> None:
        """Take over a provider's cooldowns that were running when this process started."""
        for key in list(self._inherited):
            if (key.provider_name, key.capability) != (provider_name, capability):
                continue
            snapshot = self._inherited.pop(key)
            if snapshot.open_until is not None:
                breaker = self.get(key, settings)
                breaker.consecutive_failures = snapshot.consecutive_failures
                breaker.open(snapshot.open_until)
                self._unsaved.add(key)

    def record_result(
        self, key: ProviderKey, breaker: CircuitBreaker, permit: Permit, healthy: bool | None
    ) -> None:
        failures_before, open_until_before = breaker.consecutive_failures, breaker.open_until
        breaker.after_call(permit, healthy)
        if breaker.open_until != open_until_before:
            event = "breaker.opened" if breaker.open_until else "breaker.closed"
            log.warning(event, provider=key.provider_name, tenant=key.tenant_id)
            self._unsaved.add(key)
        elif breaker.consecutive_failures != failures_before:
            self._unsaved.add(key)

    async def apply_resets(self) -> None:
        """Close the breakers that an operator has reset, through any process."""
        resets = await self._store.recent_resets()
        for key, moment in resets.items():
            if self._applied_resets.get(key) == moment:
                continue
            self._inherited.pop(key, None)
            if key in self._breakers:
                self._breakers[key].reset()
                self._breakers[key].paused_until = 0.0
                # It is saved again, in case the open state was on its way to the database.
                self._unsaved.add(key)
        self._applied_resets = resets

    async def save(self) -> None:
        """Write what changed. Open breakers are written often, to show the process is alive."""
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS
            self._unsaved |= self._not_closed
        keys, self._unsaved = self._unsaved, set()
        snapshots = {
            key: BreakerSnapshot(breaker.state, breaker.consecutive_failures, breaker.open_until)
            for key in keys
            if (breaker := self._breakers.get(key))
        }
        self._not_closed -= keys
        self._not_closed |= {key for key, each in snapshots.items() if each.open_until}
        if snapshots:
            try:
                await self._store.save_breakers(snapshots)
            except BaseException:
                self._unsaved.update(snapshots)
                raise
