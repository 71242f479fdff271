"""CDS and CRO at 200 fetches a second, where one call in 50 takes 500 ms and the rest take 5."""

from functools import partial
from statistics import median, quantiles
from typing import NamedTuple

from bench.fixed_rate import FixedRateLoad
from bench.measure import Size, in_turns
from bench.peers.start import NODE_SERVERS, start_node_server
from bench.report import with_spread
from bench.testbed import cds_and_cro, open_testbed
from bench.workloads.fetch import GRAPHQL_ANSWER, GRAPHQL_BODY, PROVIDER_DELAY_MS

FETCHES_A_SECOND = 200
HEDGED = "Crossdock with hedging"


class Turn(NamedTuple):
    """What one server did in one round."""

    median_ms: float
    p99_ms: float
    calls_a_fetch: float


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        provider = await testbed.start_provider(
            delay_ms=PROVIDER_DELAY_MS, slow_every=50, slow_ms=500
        )
        urls = {}
        for name, policy in {HEDGED: {"hedge": {"afterMs": "auto"}}, "Crossdock": {}}.items():
            gateway = await testbed.start_gateway(providers=cds_and_cro(provider, **policy))
            urls[name] = f"{gateway.url}/graphql"
        for name in NODE_SERVERS:
            urls[name] = start_node_server(testbed, name, PROVIDER_URL=provider.url)
        load = FixedRateLoad(testbed, FETCHES_A_SECOND)
        fetch = partial(load.apply, body=GRAPHQL_BODY, expected=GRAPHQL_ANSWER)

        async def measure(url: str) -> Turn:
            calls_before = await provider.calls()
            latencies = await fetch(url, seconds=size.of(6))
            calls = await provider.calls() - calls_before
            p99 = quantiles(latencies, n=100, method="inclusive")[-1]
            return Turn(median(latencies), p99, calls / len(latencies))

        # Each warms up alone, so that `auto` learns the p95 of the conditions that are measured.
        for url in urls.values():
            await fetch(url, seconds=size.of(3))
        contenders = {name: partial(measure, url) for name, url in urls.items()}
        turns = await in_turns(contenders, size.of(3))

    for name, rounds in turns.items():
        medians, p99s, calls = zip(*rounds, strict=True)
        print(f"{name}:")
        print(f"  p50, ms: {with_spread(medians, 1)}")
        print(f"  p99, ms: {with_spread(p99s, 1)}")
        print(f"  provider calls a fetch: {with_spread(calls, 3)}")
    for peer in NODE_SERVERS:
        _, p99_ratio, calls_ratio = (
            ours / theirs
            for ours, theirs in zip(_medians(turns[HEDGED]), _medians(turns[peer]), strict=True)
        )
        print(f"{HEDGED} has {p99_ratio:.2f}x the p99 of {peer}, for {calls_ratio:.3f}x the calls.")


def _medians(rounds: list[Turn]) -> Turn:
    return Turn(*map(median, zip(*rounds, strict=True)))
