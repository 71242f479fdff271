"""A fetch's time from two 200 ms providers, and throughput as connections grow."""

from functools import partial
from statistics import median

from bench.load import apply_load, warm_up
from bench.measure import Figure, Round, Size, in_turns
from bench.testbed import Testbed, cds_and_cro, open_testbed
from bench.workloads.fetch import REST_BODY, check_rest_answer


async def start_fetching(testbed: Testbed, delay_ms: int) -> str:
    """Start a provider and a gateway, and return the address to fetch from."""
    provider = await testbed.start_provider(delay_ms=delay_ms)
    gateway = await testbed.start_gateway(providers=cds_and_cro(provider))
    url = f"{gateway.url}/v1/fetch"
    check_rest_answer(url)
    return url


async def run(size: Size) -> None:
    for delay_ms in (200, 5):
        async with open_testbed() as testbed:
            url = await start_fetching(testbed, delay_ms)
            loads = {
                f"{count} connections": partial(apply_load, url, REST_BODY, count, size.of(4))
                for count in (1, 16, 200)
            }
            results = await in_turns(loads, size.of(3))
        for name, rounds in results.items():
            print(
                f"{delay_ms} ms providers, {name}: "
                f"{median(each.per_second for each in rounds):,.0f}/s, "
                f"median {median(each.median_ms for each in rounds):.1f} ms, "
                f"p99 {median(each.p99_ms for each in rounds):.1f} ms"
            )


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    """Only the 5 ms providers are used, because slower ones would hide the gateway's own time."""
    url = await start_fetching(testbed, delay_ms=5)
    await warm_up(url, REST_BODY, 200, size)

    async def measure() -> list[Figure]:
        alone = await apply_load(url, REST_BODY, 1, size.of(2))
        crowded = await apply_load(url, REST_BODY, 200, size.of(4))
        return [
            Figure("A fetch at 1 connection", alone.median_ms, "ms"),
            Figure("Fetches at 200 connections", crowded.per_second, "a second"),
        ]

    return measure
