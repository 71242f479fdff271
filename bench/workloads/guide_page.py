"""a 1,000-row, 8-column Guide page with cursors over GraphQL, at 4 connections"""

from functools import partial

from bench.load import ask, rate
from bench.peers.start import graphql_peers
from bench.report import in_turns, report
from bench.rig import Rig
from crossdock.cli.demo.powerfill import publish_sample

BODY = {
    "query": """query($first: Int!) { powerFillRun { guide(first: $first) {
      edges { cursor node {
        loanId tradeId poolName loanAmount noteRate price carryCost prxPlusCarry } }
      pageInfo { hasNextPage endCursor } } } }""",
    "variables": {"first": 1000},
}


def rows_from(url: str) -> list[dict]:
    edges = ask(url, BODY).json()["data"]["powerFillRun"]["guide"]["edges"]
    assert len({edge["cursor"] for edge in edges}) == 1000
    return [edge["node"] for edge in edges]


def run() -> None:
    with Rig() as rig:
        gateway = rig.gateway().url
        publish_sample(gateway, rig.folder, 10_000)
        urls = {
            "Crossdock": f"{gateway}/graphql",
            **graphql_peers(rig, DATABASE_URL=rig.database_url),
        }
        ours, *theirs = map(rows_from, urls.values())
        assert all(rows == ours for rows in theirs)
        rates = in_turns({name: partial(rate, url, BODY, 4) for name, url in urls.items()})
    report("Guide page over GraphQL", "pages", rates)
