"""The state that all providers in a process share."""

import inspect
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Protocol
from weakref import WeakValueDictionary

import structlog

from domain.concurrency.background import repeat, running
from domain.concurrency.signals import POLL_SECONDS, Signals
from domain.errors import Unavailable
from domain.providers.breakers import BreakerRegistry
from domain.providers.clocks import REAL_CLOCKS, Clocks
from domain.providers.errors import ProviderError
from domain.providers.metrics import ProviderMetrics
from domain.providers.models import CONTROL_TOPIC
from domain.providers.ports import ProviderStore
from domain.providers.quotas import Quotas
from domain.providers.settings import ProviderPolicy, TelemetrySettings
from domain.providers.telemetry import Telemetry

log = structlog.get_logger()

_EXPIRY_INTERVAL_SECONDS = 60.0
_GAUGE_INTERVAL_SECONDS = 1.0


class Closeable(Protocol):
    """A provider, as far as its runtime needs to know it."""

    def close(self) -> object: ...


class ProviderRuntime:
    """The breakers, quotas and telemetry that a process's providers share.

    Pass it to a provider's constructor. `crossdock.open_runtime` opens one.
    """

    def __init__(
        self,
        store: ProviderStore,
        signals: Signals,
        metrics: ProviderMetrics,
        settings: TelemetrySettings,
        classify: Callable[[Exception], ProviderError],
        clocks: Clocks = REAL_CLOCKS,
    ) -> None:
        self.clocks = clocks
        self.metrics = metrics
        self.classify = classify
        self.telemetry = Telemetry(store, metrics, settings)
        self.breakers = BreakerRegistry(store, clock=clocks.wall)
        self.quotas = Quotas(store, metrics)
        # The policy of each provider in this process, by its name and capability.
        self.policies: dict[tuple[str, str], ProviderPolicy] = {}
        # A program may build a provider for each of its requests, so only the newest of each class
        # is kept alive for closing. The others are closed if the program still holds them.
        self._newest_providers: dict[type, Closeable] = {}
        self._providers: WeakValueDictionary[int, Closeable] = WeakValueDictionary()
        self._store = store
        self._signals = signals
        self._flush_seconds = settings.flush_interval_ms / 1000

    def register(self, provider_name: str, capability: str, policy: ProviderPolicy) -> None:
        self.policies[provider_name, capability] = policy
        self.breakers.adopt_cooldowns(provider_name, capability, policy.breaker)

    def close_at_end(self, provider: Closeable) -> None:
        self._providers[id(provider)] = self._newest_providers[type(provider)] = provider

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Load the stored state, keep it up to date in the background, and save it at the end."""
        await self.quotas.load_overrides()
        await self.breakers.restore()
        for (name, capability), policy in self.policies.items():
            self.breakers.adopt_cooldowns(name, capability, policy.breaker)
        try:
            with self._signals.watch(CONTROL_TOPIC) as changed:
                async with running(
                    repeat(self.flush, self._flush_seconds),
                    repeat(self.load_controls, POLL_SECONDS, changed),
                    repeat(self.telemetry.save_rates, POLL_SECONDS),
                    repeat(self._set_gauges, _GAUGE_INTERVAL_SECONDS),
                    repeat(self.telemetry.expire, _EXPIRY_INTERVAL_SECONDS),
                ):
                    yield
        finally:
            await self._close()

    async def flush(self) -> None:
        await self.breakers.save()
        await self.telemetry.flush()

    async def load_controls(self) -> None:
        """Pick up the quotas that were set and the breakers that were reset, by any process."""
        await self.quotas.load_overrides()
        await self.breakers.apply_resets()

    async def close_providers(self) -> None:
        for provider in list(self._providers.values()):
            try:
                if inspect.isawaitable(closing := provider.close()):
                    await closing
            except Exception:
                # The others must close, and the telemetry be written, whatever one does.
                log.exception("provider.close_failed", provider=type(provider).__name__)

    async def _set_gauges(self) -> None:
        """These come from memory, so they stay right while the database is away."""
        for gauge, keys in (
            (self.metrics.open_breakers, self.breakers.open_keys()),
            (self.metrics.spent_quotas, self.quotas.spent_keys()),
        ):
            counts = Counter(key.provider_name for key in keys)
            for name, _ in self.policies:
                gauge.labels(name).set(counts[name])

    async def _close(self) -> None:
        await self.close_providers()
        await self.quotas.close()
        try:
            await self.telemetry.close()
            await self.breakers.save()
            await self._store.forget_breakers()
        except Unavailable as error:
            log.error("telemetry.lost_at_shutdown", cause=str(error))
