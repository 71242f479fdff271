"""A 1,000-row, 8-column Guide page with cursors over GraphQL, at 4 connections."""

from functools import partial
from typing import Any

from bench.load import apply_load, post, rate_when_warm, warm_up
from bench.measure import Figure, Round, Size, in_turns
from bench.peers.start import start_graphql_peers
from bench.report import report
from bench.testbed import Testbed, open_testbed
from crossdock.cli.demo.powerfill import publish_sample

CONNECTIONS = 4
PAGE_ROWS = 1000
LOANS_TO_FILL_A_PAGE = 1200  # Some of the sample's loans are left out of the Guide.
FIRST_PAGE = {
    "query": """query($first: Int!) { powerFillRun { guide(first: $first) {
      edges { cursor node {
        loanId tradeId poolName loanAmount noteRate price carryCost prxPlusCarry } }
      pageInfo { hasNextPage endCursor } } } }""",
    "variables": {"first": PAGE_ROWS},
}
LAST_PAGE = {**FIRST_PAGE, "query": FIRST_PAGE["query"].replace("(first:", "(last:")}


def checked_rows(url: str, body: object = FIRST_PAGE) -> list[dict[str, Any]]:
    """Ask for a page, which must be full and have a different cursor for each row."""
    edges = post(url, body).json()["data"]["powerFillRun"]["guide"]["edges"]
    assert len({edge["cursor"] for edge in edges}) == PAGE_ROWS
    return [edge["node"] for edge in edges]


async def start_with_a_run(testbed: Testbed, size: Size) -> str:
    """Start a gateway, publish a run, and return the GraphQL address."""
    gateway = await testbed.start_gateway()
    publish_sample(gateway.url, testbed.folder, size.of(10_000, at_least=LOANS_TO_FILL_A_PAGE))
    return f"{gateway.url}/graphql"


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        urls = {"Crossdock": await start_with_a_run(testbed, size)}
        urls |= start_graphql_peers(testbed, DATABASE_URL=testbed.sql.url)
        expected = checked_rows(urls["Crossdock"])
        contenders = {}
        for name, url in urls.items():
            assert checked_rows(url) == expected, f"{name} gives other rows"
            contenders[name] = partial(rate_when_warm, url, FIRST_PAGE, CONNECTIONS, size)
        rates = await in_turns(contenders, size.of(5))
    report("Guide page over GraphQL", "pages", rates, size)


async def prepare_comparison(testbed: Testbed, size: Size) -> Round:
    url = await start_with_a_run(testbed, size)
    await testbed.settle_database()
    checked_rows(url)
    await warm_up(url, FIRST_PAGE, CONNECTIONS, size)

    async def measure() -> list[Figure]:
        load = await apply_load(url, FIRST_PAGE, CONNECTIONS, size.of(5))
        return [Figure("Guide pages", load.per_second, "a second")]

    return measure
