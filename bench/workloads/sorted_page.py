"""A filtered, sorted page of 100 from reports of a million rows."""

import random
from decimal import Decimal
from functools import partial

from bench.measure import Size, median_ms
from bench.testbed import open_testbed
from bench.workloads.charts import ask
from bench.workloads.powerfill_publish import TRADES
from crossdock.cli.demo.powerfill import write_table
from crossdock.cli.powerfill import publish_files
from crossdock.cli.remote import gateway_at
from crossdock.cli.run_files import TableFile

LOANS = 1_000_000
# Five loans in six pass the filter, so nearly the whole report is sorted.
PAGE = """query($after: String) { powerFillRun { page: %s(first: 100, after: $after,
    where: {loanAmount: {gte: "200000"}}, orderBy: {field: LOAN_AMOUNT, direction: DESC}) {
  nodes { loanId loanAmount noteRate } pageInfo { endCursor } %s } } }"""
WITH_TOTALS = "totalCount totals { loanAmount weightedAverageRate }"


async def run(size: Size) -> None:
    draw, loans = random.Random(1), [f"L{number:07}" for number in range(size.of(LOANS))]
    amounts = [Decimal(draw.randint(9_000_000, 75_000_000)).scaleb(-2) for _ in loans]
    tables = {
        "loans": (
            (loan, amount, draw.randint(44, 60) / 8, None, draw.choice(TRADES))
            for loan, amount in zip(loans, amounts, strict=True)
        ),
        "trades": ((trade, 1_000_000, None, None, None) for trade in TRADES),
        "guide": ((loan, draw.choice(TRADES), None, "101.25", None, None) for loan in loans),
    }
    async with open_testbed() as testbed:
        gateway = await testbed.start_gateway()
        files = {
            name: TableFile(write_table(testbed.folder, name, rows))
            for name, rows in tables.items()
        }
        with gateway_at(gateway.url) as remote:
            publish_files(remote, files)
        await testbed.settle_database()
        for report in ("guide", "poolingGuide", "existingDisposition"):
            first = partial(ask, gateway, PAGE % (report, ""), {})
            page = first()["powerFillRun"]["page"]
            largest = sorted(amounts, reverse=True)[:100]
            assert [Decimal(node["loanAmount"]) for node in page["nodes"]] == largest
            after = {"after": page["pageInfo"]["endCursor"]}
            second = partial(ask, gateway, PAGE % (report, ""), after)
            totalled = partial(ask, gateway, PAGE % (report, WITH_TOTALS), {})
            times = [median_ms(each, size.of(5)) for each in (first, second, totalled)]
            print(
                f"{report}: the first page {times[0]:.0f} ms, the second {times[1]:.0f} ms, "
                f"the first with its count and totals {times[2]:.0f} ms"
            )
