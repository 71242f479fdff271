"""Measures what each gateway holds, so that the audit can find leaks."""

from collections.abc import Mapping
from typing import NamedTuple

import psutil
from prometheus_client.parser import text_string_to_metric_families

from drill.deployment import Deployment


class ResourceUse(NamedTuple):
    """The open sockets, asyncio tasks and resident memory of one gateway."""

    sockets: int
    tasks: float
    megabytes: int


# Pools, caches and a consumer's share of the partitions vary a little.
_ALLOWED_GROWTH = ResourceUse(sockets=3, tasks=4, megabytes=40)


async def measure_resources(deployment: Deployment) -> dict[str, ResourceUse]:
    """Return each gateway's use, by its name."""
    uses = {}
    for gateway in deployment.gateways:
        metrics = await deployment.client.get(f"{gateway.url}/metrics")
        families = {each.name: each for each in text_string_to_metric_families(metrics.text)}
        process = psutil.Process(gateway.process.pid)
        uses[gateway.name] = ResourceUse(
            sockets=len(process.net_connections("all")),
            tasks=families["crossdock_tasks"].samples[0].value,
            megabytes=process.memory_info().rss // 10**6,
        )
    return uses


def total_use(uses: Mapping[str, ResourceUse]) -> tuple[float, ...]:
    return tuple(sum(column) for column in zip(*uses.values(), strict=True))


def excess_growth(before: Mapping[str, ResourceUse], after: Mapping[str, ResourceUse]) -> list[str]:
    """Describe each resource of each gateway that grew by more than is allowed."""
    found = []
    for name in before:
        for kind, allowed in _ALLOWED_GROWTH._asdict().items():
            was, now = getattr(before[name], kind), getattr(after[name], kind)
            if now > was + allowed:
                found.append(f"{name} {kind}: {was} to {now}")
    return found
