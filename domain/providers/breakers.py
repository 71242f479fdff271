"""This process's breakers, one for each tenant and provider, and their stored snapshots."""

import time
from collections import OrderedDict
from datetime import datetime

import structlog

from domain.providers.circuit_breaker import CircuitBreaker, Permit
from domain.providers.models import ProviderKey
from domain.providers.settings import BreakerSettings
from domain.providers.store import BreakerSnapshot, ProviderStore

log = structlog.get_logger()

MAX_BREAKERS = 10_000
HEARTBEAT_SECONDS = 3.0


class Breakers:
    def __init__(self, store: ProviderStore, capacity: int = MAX_BREAKERS) -> None:
        self._store = store
        self._capacity = capacity
        self._by_key: OrderedDict[ProviderKey, CircuitBreaker] = OrderedDict()
        self._unsaved: set[ProviderKey] = set()
        self._resets: dict[ProviderKey, datetime] = {}
        self._inherited: dict[ProviderKey, BreakerSnapshot] = {}
        self._next_heartbeat = 0.0

    def __len__(self) -> int:
        return len(self._by_key)

    def get(self, key: ProviderKey, settings: BreakerSettings) -> CircuitBreaker:
        if breaker := self._by_key.get(key):
            self._by_key.move_to_end(key)
            return breaker
        breaker = self._by_key[key] = CircuitBreaker.from_settings(settings)
        if len(self._by_key) > self._capacity:
            self._unsaved.discard(self._by_key.popitem(last=False)[0])
        return breaker

    async def restore(self) -> None:
        self._resets = await self._store.recent_resets()
        self._inherited = await self._store.cooling_breakers()

    def adopt(self, provider_name: str, capability: str, settings: BreakerSettings) -> None:
        """Take over a provider's cooldowns that were running when this process started."""
        for key in [key for key in self._inherited if key[1:] == (provider_name, capability)]:
            _, failures, open_until = self._inherited.pop(key)
            if open_until is not None:
                breaker = self.get(key, settings)
                breaker.consecutive_failures = failures
                breaker.open(open_until)
                self._unsaved.add(key)

    def settle(
        self, key: ProviderKey, breaker: CircuitBreaker, permit: Permit, healthy: bool | None
    ) -> None:
        failures, open_until = breaker.consecutive_failures, breaker.open_until
        breaker.after_call(permit, healthy)
        if breaker.open_until != open_until:
            event = "breaker.opened" if breaker.open_until else "breaker.closed"
            log.warning(event, provider=key.provider_name, tenant=key.tenant_id)
        elif breaker.consecutive_failures == failures:
            return
        self._unsaved.add(key)

    async def apply_resets(self) -> None:
        resets = await self._store.recent_resets()
        for key, moment in resets.items():
            if self._resets.get(key) == moment:
                continue
            self._inherited.pop(key, None)
            if key in self._by_key:
                self._by_key[key].reset()
                # Saved again, in case the open state was on its way to the database.
                self._unsaved.add(key)
        self._resets = resets

    async def save(self) -> None:
        """Write what changed. Open breakers are written often, to show the process is alive."""
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS
            self._unsaved.update(key for key, each in self._by_key.items() if each.open_until)
        keys, self._unsaved = self._unsaved, set()
        snapshots = {
            key: BreakerSnapshot(breaker.state, breaker.consecutive_failures, breaker.open_until)
            for key in keys
            if (breaker := self._by_key.get(key))
        }
        if snapshots:
            try:
                await self._store.save_breakers(snapshots)
            except BaseException:
                self._unsaved.update(snapshots)
                raise
