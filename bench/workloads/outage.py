"""CDS at 200 fetches a second, from a provider that is healthy and then answers 503 for 10 s."""

import asyncio
from typing import Any

from bench.fixed_rate import FixedRateLoad
from bench.measure import Size
from bench.peers.start import NODE_SERVERS, start_node_server
from bench.report import with_spread
from bench.testbed import cds_and_cro, open_testbed
from bench.workloads.fetch import PROVIDER_DELAY_MS
from harness.lean_mode import CUSTOMER
from harness.provider_process import ProviderProcess

FETCHES_A_SECOND = 200
# This fills the retry budget's window, so that the outage begins with the most that it can hold.
HEALTHY_SECONDS = 4
OUTAGE_SECONDS = 10
POLICIES: dict[str, dict[str, Any]] = {
    "Crossdock": {},
    "Crossdock with no retry budget": {"retry": {"budget": None}},
}
# An open breaker would stop the calls, and hide what the budget does.
NEVER_OPENS = {"failureThreshold": 10**9}
# With one source, a server that never retries makes exactly one call a fetch.
BODY = {
    "query": "{ fetchSources(accountId: 123456, sources: [CDS]) "
    "{ cds { value { programme } failure { cause message } } } }"
}
FOUND = {"value": {"programme": CUSTOMER["programme"]}, "failure": None}
FAILED = {
    "value": None,
    "failure": {"cause": "OTHERS", "message": "CDS returned 503 for accountId 123456"},
}


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        servers = {}
        for name in (*POLICIES, *NODE_SERVERS):
            provider = await testbed.start_provider(delay_ms=PROVIDER_DELAY_MS)
            if name in POLICIES:
                sources = cds_and_cro(provider, breaker=NEVER_OPENS, **POLICIES[name])
                url = (await testbed.start_gateway(providers=sources)).url + "/graphql"
            else:
                url = start_node_server(testbed, name, PROVIDER_URL=provider.url)
            servers[name] = url, provider
        load = FixedRateLoad(testbed, FETCHES_A_SECOND)

        async def measure(url: str, provider: ProviderProcess) -> list[float]:
            return [await _calls_a_fetch(load, url, provider, size) for _ in range(size.of(5))]

        # Calls are counted and not timed, so the servers run at once, each with its own provider.
        results = await asyncio.gather(*(measure(*server) for server in servers.values()))

    print("Provider calls a fetch during the outage:")
    for name, rounds in zip(servers, results, strict=True):
        print(f"  {name}: {with_spread(rounds, 2)}")


async def _calls_a_fetch(
    load: FixedRateLoad, url: str, provider: ProviderProcess, size: Size
) -> float:
    await provider.change(down=False)
    await load.apply(url, BODY, _answer(FOUND), size.of(HEALTHY_SECONDS))
    await provider.change(down=True)
    calls_before = await provider.calls()
    fetches = len(await load.apply(url, BODY, _answer(FAILED), size.of(OUTAGE_SECONDS)))
    return (await provider.calls() - calls_before) / fetches


def _answer(result: object) -> object:
    return {"data": {"fetchSources": {"cds": result}}}
