"""a fetch's time from two 200 ms providers, and throughput as connections grow"""

from statistics import median

from bench.load import ask, load
from bench.provider import VALUE
from bench.rig import Rig, two_providers

BODY = {"accountId": 123456, "sources": ["CDS", "CRO"]}


def run() -> None:
    for delay_ms in (200, 5):
        with Rig() as rig:
            url = f"{rig.gateway(providers=two_providers(rig.provider(delay_ms))).url}/v1/fetch"
            assert [r["value"] for r in ask(url, BODY).json()["results"].values()] == [VALUE] * 2
            rounds = [{n: load(url, BODY, n, 4) for n in (1, 16, 200)} for _ in range(3)]
        for connections in rounds[0]:
            rate, middle, tail = map(median, zip(*(r[connections] for r in rounds), strict=True))
            print(
                f"{delay_ms} ms providers, {connections} connections: {rate:,.0f}/s, "
                f"median {middle:.1f} ms, p99 {tail:.1f} ms"
            )
