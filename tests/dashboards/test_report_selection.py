"""Filtered and sorted reports, against the same done in Python."""

import csv
import io
import operator
import random
from decimal import Decimal

import pytest
from pydantic.alias_generators import to_camel, to_pascal

from tests.support.powerfill import RUNS, SLUGS, SMALL, as_csv, graphql_report, publish, report

NAMES = ["a", "A", "é", "Z", "a b", "10", "9", "日", "&+%", "'", "=1", "-"]
COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}


def random_run(draw):
    """It has few distinct values, so that most sorts meet ties and nulls."""
    loans = draw.sample([first + second for first in NAMES for second in NAMES], 22)
    trades = draw.sample(NAMES, 3)
    pairs = [[loan, trade] for loan in loans[:9] for trade in trades]

    def price():
        return draw.choice(["", "", "99.5", "99.50", "101", "-0.25"])

    def pool():
        return draw.choice(["", "P", "p", "É"])

    tables = {
        "loans": [["loan_id", "loan_amount", "note_rate", "pool_name", "trade_id"]]
        + [
            [loan, draw.choice(["9", "10.5", "200"]), draw.choice("567"), pool(), trade]
            for loan, trade in zip(loans, draw.choices([*trades, ""], k=22), strict=True)
        ],
        "trades": [["trade_id", "target_amount"], *([trade, 400] for trade in trades)],
        "guide": [["loan_id", "trade_id", "pool_name", "price"]]
        + [[loan, draw.choice(trades), pool(), price()] for loan in loans[2:]],
        "pool_candidates": [["loan_id", "trade_id", "price", "rank"]]
        + [[*pair, price(), draw.choice(["", 1, 2])] for pair in draw.sample(pairs, 18)],
        "kickouts": [["loan_id", "top_trade_id", "reason"]]
        + [[*pair, pool()] for pair in draw.sample(pairs, 15)],
        "cash_market_map": [["loan_id", "cash_market", "price"]]
        + [[*pair, price()] for pair in draw.sample(pairs, 15)],
    }
    return {name: as_csv(table) for name, table in tables.items()}


def a_condition(draw, declared, whole):
    """Return a `where` argument, and the same test as a function of a row."""
    field = draw.choice(declared.fields)
    values = [row[field.name] for row in whole if row[field.name] is not None]
    kinds = ["isNull", "in", "in", "eq"] + list(COMPARISONS) * (field.kind in (Decimal, int))
    kind = draw.choice(kinds) if values else "isNull"
    if kind == "isNull":
        sent = draw.random() < 0.3
        return {to_camel(field.name): {kind: sent}}, lambda row: (row[field.name] is None) == sent
    chosen = draw.choices(values, k=8 if kind == "in" else 1)
    as_sent = [str(each) if isinstance(each, Decimal) else each for each in chosen]

    def passes(row):
        value = row[field.name]
        if kind in COMPARISONS:
            return value is not None and COMPARISONS[kind](value, chosen[0])
        return value in chosen

    return {to_camel(field.name): {kind: as_sent if kind == "in" else as_sent[0]}}, passes


def in_order(rows, name, descending):
    """Python's sort is stable, so ties stay in the report's order. Nulls go last."""
    with_values = [row for row in rows if row[name] is not None]
    nulls = [row for row in rows if row[name] is None]
    return sorted(with_values, key=lambda row: row[name], reverse=descending) + nulls


@pytest.mark.parametrize("slug", SLUGS)
async def test_filtered_sorted_pages_of_every_size_join_up_both_ways(start, slug):
    gateway, declared, draw = await start(), SLUGS[slug], random.Random(slug)
    run = await publish(gateway, random_run(draw))
    whole = (await graphql_report(gateway, run, slug))["rows"]
    prefix, key = to_pascal(declared.name), [field.name for field in declared.key]
    query = f"""query($where: {prefix}Where, $order: {prefix}OrderBy, $first: Int, $after: String,
        $last: Int, $before: String) {{ powerFillRun {{
      page: {to_camel(declared.name)}(where: $where, orderBy: $order, first: $first, after: $after,
          last: $last, before: $before) {{
        totalCount nodes {{ {" ".join(map(to_camel, key))} }}
        pageInfo {{ hasNextPage hasPreviousPage startCursor endCursor }} }} }} }}"""
    rows_seen = 0
    for size in [*range(1, 12), *range(1, 12)]:
        where, passes = a_condition(draw, declared, whole)
        column, descending = draw.choice(declared.names), draw.random() < 0.5
        order = {"field": column.upper(), "direction": "DESC" if descending else "ASC"}
        rows = in_order(list(filter(passes, whole)), column, descending)
        expected = [[str(row[name]) for name in key] for row in rows]
        rows_seen += len(rows)
        for limit, side, more, cursor in (
            ("first", "after", "hasNextPage", "endCursor"),
            ("last", "before", "hasPreviousPage", "startCursor"),
        ):
            joined, info = [], {more: True, cursor: None}
            while info[more]:
                window = {limit: size, side: info[cursor]}
                page = (await gateway.data(query, where=where, order=order, **window))["page"]
                keys, info = [list(node.values()) for node in page["nodes"]], page["pageInfo"]
                joined = joined + keys if limit == "first" else keys + joined
                assert page["totalCount"] == len(rows)
                assert keys or not rows
            assert joined == expected, (where, order, limit, size)
    assert rows_seen > 50


async def test_totals_and_the_download_cover_all_matching_rows(start):
    gateway = await start()
    await publish(gateway)
    run = await gateway.data("""{ powerFillRun {
      guide(first: 1, where: {tradeId: {in: ["A"]}, loanAmount: {gte: "100000"}},
          orderBy: {field: LOAN_AMOUNT, direction: DESC}) {
        totalCount totals { loanAmount weightedAverageRate } downloadUrl }
      all: guide { totals { loanAmount weightedAverageRate } }
      none: guide(where: {tradeId: {in: []}}) {
        totals { loanAmount weightedAverageRate } downloadUrl }
      poolCandidates { totals { loanAmount } } } }""")
    assert run["guide"]["totalCount"] == 2
    assert [*map(Decimal, run["guide"]["totals"].values())] == [
        Decimal("300000.3"),
        Decimal("6.125"),
    ]
    weighted = (300000.3 * 6.125 + 50000.05 * 6.5 + 125000.01 * 7) / 475000.36
    assert float(run["all"]["totals"]["weightedAverageRate"]) == pytest.approx(weighted, abs=1e-5)
    assert run["none"]["totals"] == {"loanAmount": "0", "weightedAverageRate": None}
    assert run["poolCandidates"] == {"totals": None}
    for name, loans in {"guide": ["L2", "007"], "none": []}.items():
        text = (await gateway.get(run[name]["downloadUrl"])).content.decode("utf-8-sig")
        assert [row["loan_id"] for row in csv.DictReader(io.StringIO(text))] == loans


async def test_rest_filters_by_column(start):
    gateway = await start()
    run = await publish(gateway)

    async def loans(**parameters):
        return [
            row["loan_id"] for row in (await report(gateway, run, "guide", **parameters))["rows"]
        ]

    assert await loans(trade_id="B") == ["L5"]
    assert await loans(pool_name="Zürich' OR ''='") == []
    assert await loans(loan_id=["007", "L3"], **{"price.isNull": "false"}) == ["007"]
    assert await loans(note_rate="6.50") == ["L3"]
    assert await loans(**{"price.is_null": "true"}) == ["L3"]
    for other_style in ("price[gte]", "price>", "price__gte"):
        assert (await report(gateway, run, "guide", **{other_style: 1}))["status"] == 400
    refused = await report(gateway, run, "guide", loan_amount="a lot")
    assert (refused["status"], refused["message"]) == (400, "loan_amount must be a number")


async def test_a_cursor_holds_to_its_filter_and_its_order(start):
    gateway = await start()
    await publish(gateway)
    query = "query($c: String) { powerFillRun { guide(after: $c, %s) { pageInfo { endCursor } } } }"
    page = await gateway.data(query % "orderBy: {field: PRICE}")
    cursor = page["guide"]["pageInfo"]["endCursor"]
    for other in ("orderBy: {field: PRICE, direction: DESC}", 'where: {tradeId: {eq: "A"}}'):
        assert (await gateway.error(query % other, c=cursor))[0] == "BAD_USER_INPUT"


@pytest.mark.parametrize("names_the_run", [False, True])
async def test_page_2_of_a_replaced_run_is_stale(start, names_the_run):
    gateway = await start()
    run = await publish(gateway)
    cursor = (await graphql_report(gateway, run, "guide", first=2))["page"]["pageInfo"]["endCursor"]
    await publish(gateway)
    query = (
        "query($id: ID, $c: String) { powerFillRun(id: $id) { guide(after: $c) { totalCount } } }"
    )
    assert (await gateway.error(query, id=run if names_the_run else None, c=cursor))[0] == "STALE"


async def test_changes_lists_the_loans_that_moved_while_both_runs_are_kept(start):
    gateway = await start(powerfill={"keepRuns": 2})
    query = """query($since: ID!) { powerFillRun { changes(since: $since) {
        totalCount nodes { loanId fromTradeId toTradeId loanAmount } } } }"""
    first = await publish(gateway)
    assert await gateway.data(query, since="previous") == {"changes": None}
    await publish(gateway, {**SMALL, "guide": "loan_id,trade_id\n007,A\nL2,B\nL3,A\nL6,C\n"})
    for since in (first, "previous"):
        changes = (await gateway.data(query, since=since))["changes"]
        assert [tuple(node.values()) for node in changes["nodes"]] == [
            ("L2", "A", "B", "200000.20"),
            ("L5", "B", None, "125000.01"),
            ("L6", None, "C", "1000.5"),
        ]
    foreign = await publish(gateway, headers={"X-Tenant-Id": "other"})
    assert (await gateway.error(query, since=foreign))[0] == "NOT_FOUND"
    await publish(gateway)
    assert (await gateway.error(query, since=first))[0] == "STALE"
    totals = """query($id: ID) { powerFillRun(id: $id) {
        isReadable guide { totals { loanAmount } } } }"""
    assert await gateway.data(totals, id=first) == {"isReadable": False, "guide": {"totals": None}}
    assert (await gateway.data(totals))["isReadable"]
    assert (await gateway.get(f"{RUNS}/{first}/guide")).status_code == 410
