"""CDS and CRO from 5 ms providers at 64 connections, over GraphQL and over REST."""

from functools import partial

from bench.load import apply_load, post, rate_when_warm, warm_up
from bench.measure import Figure, Round, Size, in_turns
from bench.peers.start import UVICORN, start_graphql_peers
from bench.report import report
from bench.testbed import Testbed, cds_and_cro, open_testbed
from harness.lean_mode import CUSTOMER

CONNECTIONS = 64
PROVIDER_DELAY_MS = 5
REST_PATH = "/v1/data-provider/fetch"
REST_BODY = {"accountId": 123456, "sources": ["CDS", "CRO"]}
_RESULT = f"{{ value {{ {' '.join(CUSTOMER)} }} failure {{ cause message }} }}"
GRAPHQL_BODY = {
    "query": "query($id: BigInt!) { fetchSources(accountId: $id, sources: [CDS, CRO]) "
    f"{{ cds {_RESULT} cro {_RESULT} }} }}",
    "variables": {"id": 123456},
}
_FOUND = {"value": {**CUSTOMER, "accountId": "123456"}, "failure": None}
GRAPHQL_ANSWER = {"data": {"fetchSources": {"cds": _FOUND, "cro": _FOUND}}}


def check_graphql_answer(url: str) -> None:
    answer = post(url, GRAPHQL_BODY).json()
    assert answer == GRAPHQL_ANSWER, answer


def check_rest_answer(url: str) -> None:
    result = {"value": CUSTOMER, "failure": None}
    answer = post(url, REST_BODY).json()
    assert answer == {"results": {"CDS": result, "CRO": result}}, answer


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        provider = await testbed.start_provider(delay_ms=PROVIDER_DELAY_MS)
        gateway = await testbed.start_gateway(providers=cds_and_cro(provider))
        graphql_urls = {
            "Crossdock": f"{gateway.url}/graphql",
            **start_graphql_peers(testbed, PROVIDER_URL=provider.url),
        }
        bare = testbed.start_peer(*UVICORN, "bench.peers.bare_fetch:app", PROVIDER_URL=provider.url)
        rest_urls = {"Crossdock over REST": gateway.url + REST_PATH, "bare": bare}

        contenders = {}
        for name, url in graphql_urls.items():
            check_graphql_answer(url)
            contenders[name] = partial(rate_when_warm, url, GRAPHQL_BODY, CONNECTIONS, size)
        for name, url in rest_urls.items():
            check_rest_answer(url)
            contenders[name] = partial(rate_when_warm, url, REST_BODY, CONNECTIONS, size)
        rates = await in_turns(contenders, size.of(5))

    over_graphql = {name: rates[name] for name in graphql_urls}
    over_rest = {
        "Crossdock": rates["Crossdock over REST"],
        "bare uvicorn and aiohttp": rates["bare"],
        "Apollo Server": rates["Apollo Server"],
    }
    report("Fetch over GraphQL", "fetches", over_graphql, size)
    report("Fetch over REST", "fetches", over_rest, size)


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    provider = await testbed.start_provider(delay_ms=PROVIDER_DELAY_MS)
    gateway = await testbed.start_gateway(providers=cds_and_cro(provider))
    graphql_url, rest_url = f"{gateway.url}/graphql", gateway.url + REST_PATH
    check_graphql_answer(graphql_url)
    check_rest_answer(rest_url)
    await warm_up(graphql_url, GRAPHQL_BODY, CONNECTIONS, size)

    async def measure() -> list[Figure]:
        over_graphql = await apply_load(graphql_url, GRAPHQL_BODY, CONNECTIONS, size.of(5))
        over_rest = await apply_load(rest_url, REST_BODY, CONNECTIONS, size.of(5))
        return [
            Figure("Fetches over GraphQL", over_graphql.per_second, "a second"),
            Figure("Fetches over REST", over_rest.per_second, "a second"),
        ]

    return measure
