"""CDS and CRO at 64 connections, for 10,000 accounts with a Zipf skew and a 5-second cache."""

from collections import defaultdict
from functools import partial
from itertools import count

from prometheus_client.parser import text_string_to_metric_families

from bench.load import SkewedAccounts, apply_load
from bench.measure import Size, in_turns
from bench.peers.start import NODE_SERVERS, start_node_server
from bench.report import print_rates, with_spread
from bench.testbed import Gateway, cds_and_cro, open_testbed
from bench.workloads.fetch import CONNECTIONS, GRAPHQL_BODY, PROVIDER_DELAY_MS, check_graphql_answer

ACCOUNTS = 10_000
TTL_SECONDS = 5
# This is longer than the ttl, so every entry that a measurement begins with expires during it.
MEASURED_SECONDS = 6


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        provider = await testbed.start_provider(delay_ms=PROVIDER_DELAY_MS)
        sources = cds_and_cro(provider, cache={"ttlSeconds": TTL_SECONDS})
        gateway = await testbed.start_gateway(providers=sources)
        # Every server gets the same series of seeds. None gets a seed twice, because a replay
        # would find its rare accounts in the cache.
        seeds: dict[str, count[int]] = defaultdict(lambda: count(1))
        hit_percents, joined_percents = [], []

        async def rate(url: str, seconds: int) -> float:
            accounts = SkewedAccounts(ACCOUNTS, seed=next(seeds[url]))
            result = await apply_load(url, GRAPHQL_BODY, CONNECTIONS, size.of(seconds), accounts)
            return result.per_second

        async def measure_peer(url: str) -> float:
            await rate(url, 2)
            return await rate(url, MEASURED_SECONDS)

        async def measure_crossdock(url: str) -> float:
            await rate(url, TTL_SECONDS)  # The cache has expired during the peers' turns.
            before, calls_before = _saved_calls(gateway), await provider.calls()
            per_second = await rate(url, MEASURED_SECONDS)
            after, calls = _saved_calls(gateway), await provider.calls() - calls_before
            hits, joined = (after[by] - before[by] for by in ("cache", "coalescing"))
            hit_percents.append(100 * hits / (hits + joined + calls))
            joined_percents.append(100 * joined / (hits + joined + calls))
            return per_second

        check_graphql_answer(f"{gateway.url}/graphql")
        contenders = {"Crossdock": partial(measure_crossdock, f"{gateway.url}/graphql")}
        for name in NODE_SERVERS:
            url = start_node_server(testbed, name, PROVIDER_URL=provider.url)
            check_graphql_answer(url)
            contenders[name] = partial(measure_peer, url)
        rates = await in_turns(contenders, size.of(3))

    print_rates("Fetch with Crossdock's cache on, fetches a second", rates)
    print(f"Reads answered by the cache, %: {with_spread(hit_percents, 1)}")
    print(f"Reads that joined a call under way, %: {with_spread(joined_percents, 1)}")


def _saved_calls(gateway: Gateway) -> dict[str, float]:
    """The calls that the gateway has saved for both sources, by what saved them."""
    saved: dict[str, float] = defaultdict(float)
    for family in text_string_to_metric_families(gateway.client.get("/metrics").text):
        for sample in family.samples:
            if sample.name == "crossdock_provider_saved_calls_total":
                saved[sample.labels["by"]] += sample.value
    return saved
