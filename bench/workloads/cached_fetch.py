"""CDS and CRO at 64 connections, for 10,000 accounts with a Zipf skew."""

import asyncio
from collections import defaultdict
from functools import partial
from itertools import count
from time import monotonic

from prometheus_client.parser import text_string_to_metric_families

from bench.load import SkewedAccounts, apply_load
from bench.measure import Size, in_turns
from bench.peers.start import NODE_SERVERS, start_node_server
from bench.report import print_rates, with_spread
from bench.testbed import Gateway, cds_and_cro, open_testbed
from bench.workloads.fetch import CONNECTIONS, GRAPHQL_BODY, PROVIDER_DELAY_MS, check_graphql_answer

ACCOUNTS = 10_000
# The second is short enough that about a quarter of the reads miss.
TTL_SECONDS = {"Crossdock": 30, "Crossdock with a 5-second cache": 5}
PEER_SECONDS = 6


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        provider = await testbed.start_provider(delay_ms=PROVIDER_DELAY_MS)
        # Every server gets the same series of seeds.
        seeds: dict[str, count[int]] = defaultdict(lambda: count(1))
        hit_percents: dict[str, list[float]] = defaultdict(list)
        cache_is_empty_at: dict[str, float] = defaultdict(float)

        async def rate(url: str, seconds: int) -> float:
            accounts = SkewedAccounts(ACCOUNTS, seed=next(seeds[url]))
            result = await apply_load(url, GRAPHQL_BODY, CONNECTIONS, size.of(seconds), accounts)
            return result.per_second

        async def measure_peer(url: str) -> float:
            await rate(url, 2)
            return await rate(url, PEER_SECONDS)

        async def measure_crossdock(name: str, gateway: Gateway) -> float:
            """One whole ttl from an empty cache, so that every account which is read misses once,
            as it does in each ttl of a long run."""
            ttl = TTL_SECONDS[name]
            await asyncio.sleep(cache_is_empty_at[name] - monotonic())
            before, calls_before = _saved_calls(gateway), await provider.calls()
            per_second = await rate(f"{gateway.url}/graphql", ttl)
            cache_is_empty_at[name] = monotonic() + size.of(ttl)
            after, calls = _saved_calls(gateway), await provider.calls() - calls_before
            hits, joined = (after[by] - before[by] for by in ("cache", "coalescing"))
            hit_percents[name].append(100 * hits / (hits + joined + calls))
            return per_second

        contenders = {}
        for name, ttl in TTL_SECONDS.items():
            sources = cds_and_cro(provider, cache={"ttlSeconds": size.of(ttl)})
            gateway = await testbed.start_gateway(providers=sources)
            check_graphql_answer(f"{gateway.url}/graphql")
            contenders[name] = partial(measure_crossdock, name, gateway)
        for name in NODE_SERVERS:
            url = start_node_server(testbed, name, PROVIDER_URL=provider.url)
            check_graphql_answer(url)
            contenders[name] = partial(measure_peer, url)
        rates = await in_turns(contenders, size.of(3))

    print_rates("Fetch with Crossdock's 30-second cache on, fetches a second", rates)
    for name, percents in hit_percents.items():
        print(f"{name}: reads answered by the cache, %: {with_spread(percents, 1)}")


def _saved_calls(gateway: Gateway) -> dict[str, float]:
    """The calls that the gateway has saved for both sources, by what saved them."""
    saved: dict[str, float] = defaultdict(float)
    for family in text_string_to_metric_families(gateway.client.get("/metrics").text):
        for sample in family.samples:
            if sample.name == "crossdock_provider_saved_calls_total":
                saved[sample.labels["by"]] += sample.value
    return saved
