import json
import random

import pytest

from persistence.keyset import Where
from persistence.powerfill.rows import keyset_of
from tests.support.plans import rows_read
from tests.support.powerfill import SLUGS, as_csv, graphql_report, publish, report

PIECES = ["a", "A", "é", "É", "z", "Z", "a b", "a_b", "a-b", "10", "9", "ß", "日", "&+%", "'"]
RATES = ["6", "6.125", "6.13", "6.50", "6.5", "10.25", "9.875"]


def random_run(seed):
    draw = random.Random(seed)

    def names(count):
        return draw.sample([first + second for first in PIECES for second in PIECES[:6]], count)

    loans, trades = names(16), names(4)
    pairs = [[loan, trade] for loan in loans[:6] for trade in trades]
    tables = {
        "loans": [["loan_id", "loan_amount", "note_rate", "trade_id"]]
        + [[loan, "1000.25", draw.choice(RATES), draw.choice(trades)] for loan in loans],
        "trades": [["trade_id", "target_amount"], *([trade, 1] for trade in trades)],
        "guide": [["loan_id", "trade_id"], *([loan, draw.choice(trades)] for loan in loans[1:])],
        "pool_candidates": [["loan_id", "trade_id"], *draw.sample(pairs, 13)],
        "kickouts": [["loan_id", "top_trade_id"], *draw.sample(pairs, 12)],
        "cash_market_map": [["loan_id", "cash_market"], *draw.sample(pairs, 11)],
    }
    return {name: as_csv(table) for name, table in tables.items()}


@pytest.mark.parametrize("seed", [1, 2])
async def test_pages_of_every_size_join_up_to_the_whole_report(start, seed):
    gateway = await start()
    gateway.event_hooks = {}
    run = await publish(gateway, random_run(seed))
    for slug, declared in SLUGS.items():
        whole = (await report(gateway, run, slug, limit=1000))["rows"]
        keys = [tuple(row[field.name] for field in declared.key) for row in whole]
        assert len(whole) > 5
        assert keys == sorted(set(keys))
        for size in range(1, 12):
            joined, cursor = [], {}
            while cursor is not None:
                page = await report(gateway, run, slug, limit=size, **cursor)
                joined, cursor = joined + page["rows"], page["next_cursor"]
                assert page["rows"]
            assert joined == whole

            joined, info = [], {"hasNextPage": True, "endCursor": None}
            while info["hasNextPage"]:
                page = await graphql_report(gateway, run, slug, first=size, after=info["endCursor"])
                joined, info = joined + page["rows"], page["page"]["pageInfo"]
            assert joined == whole

            joined, info = [], {"hasPreviousPage": True, "startCursor": None}
            while info["hasPreviousPage"]:
                page = await graphql_report(
                    gateway, run, slug, last=size, before=info["startCursor"]
                )
                joined, info = page["rows"] + joined, page["page"]["pageInfo"]
            assert joined == whole


async def test_a_cursor_from_another_run_or_report_is_refused(start):
    gateway = await start()
    page = await graphql_report(gateway, await publish(gateway), "guide")
    cursor = page["page"]["pageInfo"]["endCursor"]
    query = "query($c: String) { powerFillRun { %s(after: $c) { totalCount } } }"
    assert (await gateway.error(query % "switching", c=cursor))[0] == "BAD_USER_INPUT"
    await publish(gateway)
    assert (await gateway.error(query % "guide", c=cursor))[0] == "STALE"


@pytest.mark.parametrize(
    ("slug", "table"),
    [
        ("existing-disposition", "pfill_loans"),
        ("kickouts", "pfill_kickouts"),
        ("guide", "pfill_guide_report"),
    ],
)
async def test_a_late_page_reads_only_its_own_rows(start, sql, slug, table):
    loans = [f"L{number:05}" for number in range(5000)]
    tables = {
        "loans": as_csv(
            [["loan_id", "loan_amount", "note_rate", "trade_id"], *([n, 1, 1, "A"] for n in loans)]
        ),
        "trades": "trade_id,target_amount\nA,1\n",
        "guide": as_csv([["loan_id", "trade_id"], *([loan, "A"] for loan in loans)]),
        "kickouts": as_csv([["loan_id", "top_trade_id"], *([loan, "A"] for loan in loans)]),
    }
    run, keyset = await publish(await start(), tables), keyset_of(SLUGS[slug])
    where = keyset.relative_to(Where(values=(run,)), ">", ("L03000", "A")[: len(keyset.key)])
    query = f"EXPLAIN (ANALYZE, FORMAT JSON) {keyset.select(where)} LIMIT 10"
    (plan,) = json.loads(await sql.value(query, *where.values))
    assert rows_read(plan["Plan"], table) == 10
