"""Provider calls in simulated time, so that tests of waiting never wait."""

import asyncio
import random
import selectors
from collections import Counter

from prometheus_client import CollectorRegistry

from adapters.providers.errors import classify
from crossdock import ProviderBase, ProviderPolicy, ProviderRuntime
from domain.concurrency.signals import Signals
from domain.providers.clocks import Clocks
from domain.providers.metrics import ProviderMetrics
from domain.providers.models import ProviderExecutionContext
from domain.providers.settings import TelemetrySettings


class _SkippingSelector(selectors.DefaultSelector):
    now = 1000.0

    def select(self, timeout=None):
        assert timeout is not None, "every task is waiting, and no timer will wake one"
        self.now += timeout
        return []


class SimulatedLoop(asyncio.SelectorEventLoop):
    """Jumps to its next timer in place of sleeping."""

    def __init__(self):
        self._skipping = _SkippingSelector()
        super().__init__(self._skipping)

    def time(self):
        return self._skipping.now


def simulate(scenario):
    """Run the coroutine, and check that it leaves no task behind."""
    loop = SimulatedLoop()
    try:
        result = loop.run_until_complete(scenario)
        loop.run_until_complete(asyncio.sleep(0.1))  # A quota statement may still be under way.
        assert asyncio.all_tasks(loop) == set()
        return result
    finally:
        loop.close()


class QuotaStore:
    """Stands in for PostgreSQL, which cannot follow simulated time. Its windows never end."""

    def __init__(self):
        self.used = Counter()

    async def reserve(self, key, rule, units):
        granted = min(units, rule.limit - self.used[key])
        self.used[key] += granted
        await asyncio.sleep(0.002)
        return granted


class SimulatedProvider(ProviderBase):
    """`behave(number)` gives each attempt's seconds, and its error or None."""

    provider_name = "simulated"
    capability = "anything"

    def __init__(self, behave, seed=0, **policy):
        clock, self.registry = asyncio.get_running_loop().time, CollectorRegistry()
        runtime = ProviderRuntime(
            QuotaStore(),
            Signals(),
            ProviderMetrics(self.registry),
            TelemetrySettings(),
            classify,
            Clocks(clock, clock, random.Random(seed).random),
        )
        super().__init__(runtime, ProviderPolicy.model_validate(policy))
        self.behave = behave
        self.seen, self.rows = [], []
        self.under_way = self.most_under_way = 0

    async def _execute_impl(self, *, tenant_id, campaign_id, operation, payload, context):
        self.seen.append(tenant_id)
        number = len(self.seen)
        seconds, error = self.behave(number)
        self.under_way += 1
        self.most_under_way = max(self.most_under_way, self.under_way)
        try:
            await asyncio.sleep(seconds)
        finally:
            self.under_way -= 1
        if error:
            raise error
        return {"tenant": tenant_id, "account": payload["account"], "attempt": number}

    def call(self, account=1, tenant="acme", **context):
        context = ProviderExecutionContext(on_attempt=self.rows.append, **context)
        payload = {"account": account}
        return self.execute(tenant_id=tenant, operation="get", payload=payload, context=context)

    def metric(self, name, **labels):
        labels["provider"] = self.provider_name
        return self.registry.get_sample_value(f"crossdock_provider_{name}_total", labels) or 0

    @property
    def outcomes(self):
        return [(row.attempt_number, row.outcome, row.reason_code) for row in self.rows]


def in_turn(*behaviours):
    """One behaviour for each attempt. The last repeats."""
    return lambda number: behaviours[min(number, len(behaviours)) - 1]
