"""Keeps the gateways' counts of hedges and saved calls, which a restart would lose."""

from collections import Counter
from contextlib import suppress

import httpx
from prometheus_client.parser import text_string_to_metric_families

from drill.deployment import Deployment

# What the audit calls each counter, by the metric's name and its `by` label.
COUNTERS = {
    ("crossdock_provider_hedges_total", None): "hedges",
    ("crossdock_provider_retry_budget_refusals_total", None): "retry budget refusals",
    ("crossdock_provider_saved_calls_total", "cache"): "cache hits",
    ("crossdock_provider_saved_calls_total", "coalescing"): "coalesced calls",
    ("crossdock_provider_saved_calls_total", "stale"): "stale answers",
}


class ProviderCounters:
    """The latest counts of every `api` process that there has been."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._by_process_id: dict[int, Counter[str]] = {}

    async def read(self) -> None:
        for gateway in self._deployment.gateways:
            if gateway.role == "api" and gateway.up:
                process_id = gateway.process.pid
                with suppress(httpx.HTTPError):  # A fault may hit the process meanwhile.
                    response = await self._deployment.client.get(f"{gateway.url}/metrics")
                    self._by_process_id[process_id] = _counts_in(response.raise_for_status().text)

    def totals(self) -> dict[str, int]:
        total = sum(self._by_process_id.values(), Counter[str]())
        return {name: total[name] for name in COUNTERS.values()}


def _counts_in(metrics: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    for family in text_string_to_metric_families(metrics):
        for sample in family.samples:
            if name := COUNTERS.get((sample.name, sample.labels.get("by"))):
                counts[name] += int(sample.value)
    return counts
