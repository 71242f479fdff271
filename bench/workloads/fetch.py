"""CDS and CRO from 5 ms providers at 64 connections, over GraphQL and over REST"""

from functools import partial

from bench.load import ask, rate
from bench.peers.start import UVICORN, graphql_peers
from bench.provider import VALUE
from bench.report import in_turns, report
from bench.rig import Rig, two_providers

REST = {"accountId": 123456, "sources": ["CDS", "CRO"]}
_RESULT = f"{{ value {{ {' '.join(VALUE)} }} failure {{ cause message }} }}"
GRAPHQL = {
    "query": "query($id: BigInt!) { fetchSources(accountId: $id, sources: [CDS, CRO]) "
    f"{{ cds {_RESULT} cro {_RESULT} }} }}",
    "variables": {"id": 123456},
}


def run() -> None:
    with Rig() as rig:
        provider = rig.provider(5)
        gateway = rig.gateway(providers=two_providers(provider)).url
        urls = {"Crossdock": f"{gateway}/graphql", **graphql_peers(rig, PROVIDER_URL=provider)}
        expected = {"value": {**VALUE, "accountId": "123456"}, "failure": None}
        for url in urls.values():
            answer = ask(url, GRAPHQL).json()
            assert answer == {"data": {"fetchSources": {"cds": expected, "cro": expected}}}, answer
        rest = f"{gateway}/v1/data-provider/fetch"
        assert [each["value"] for each in ask(rest, REST).json()["results"].values()] == [VALUE] * 2
        contenders = {name: partial(rate, url, GRAPHQL, 64) for name, url in urls.items()}
        floor = rig.server(*UVICORN, "bench.peers.bare_fetch:app", PROVIDER_URL=provider).url
        assert ask(floor, REST).json() == ask(rest, REST).json()
        contenders |= {url: partial(rate, url, REST, 64) for url in (rest, floor)}
        rates = in_turns(contenders)
    over_rest = {"Crossdock": rates.pop(rest), "bare uvicorn and aiohttp": rates.pop(floor)}
    report("Fetch over GraphQL", "fetches", rates)
    report(
        "Fetch over REST",
        "fetches",
        {**over_rest, "Apollo Server": rates["Apollo Server"]},
    )
