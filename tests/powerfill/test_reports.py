import csv
import io
from decimal import Decimal

import pytest

from tests.support.powerfill import RUNS, SLUGS, SMALL, as_csv, publish, report, rows
from tests.support.saved_as import WAYS
from tools import report_contract

D = Decimal


@pytest.fixture
async def gateway(start):
    return await start()


async def test_a_small_run_gives_the_totals_and_actions_worked_out_by_hand(gateway):
    run = await publish(gateway)
    # A gets 100,000.10 + 200,000.20 + 50,000.05, which is 0.35 over: just within its tolerance.
    # B gets 125,000.01, a cent over, and tolerates nothing.
    assert [tuple(row.values()) for row in await rows(gateway, run, "recap")] == [
        ("A", D("6.125"), 2, D("300000.30"), 350000, D("350000.35"), D("-0.35"), True),
        ("A", D("6.5"), 1, D("50000.05"), 350000, D("350000.35"), D("-0.35"), True),
        ("B", 7, 1, D("125000.01"), 125000, D("125000.01"), D("-0.01"), False),
    ]
    move = ("loan_id", "source_trade_id", "target_trade_id", "target_pool_name", "pool_action")
    assert await rows(gateway, run, "pooling-guide", *move) == [
        ("007", "A", "A", "New A", "Remaining"),
        ("L2", "B", "A", "New A", "Switching"),
        ("L3", None, "A", "New A", "Joining"),
        ("L4", "A", None, None, "Leaving"),
        ("L5", None, "B", "Zürich", "Joining"),
    ]
    assert await rows(gateway, run, "switching", "loan_id", "source_pool_name") == [("L2", "Old B")]
    assert await rows(gateway, run, "existing-disposition", "loan_id", "trade_id") == [
        ("007", "A"),
        ("L2", "B"),
        ("L4", "A"),
    ]
    assert await rows(gateway, run, "kickouts", "loan_id", "loan_amount") == [("L4", 75000)]
    guide = (await gateway.get(f"{RUNS}/{run}/guide", params={"limit": 1})).text
    assert '"loan_amount":100000.10,"note_rate":6.125,"price":101.25,"carry_cost":null' in guide


async def test_the_reports_are_the_same_however_the_tables_were_saved(gateway):
    async def everything(tables):
        run = await publish(gateway, tables)
        return [await rows(gateway, run, slug) for slug in SLUGS]

    gateway.event_hooks = {}
    clean = await everything(SMALL)
    numbers = {"loan_amount", "note_rate", "target_amount", "tolerance_amount", "price"}
    for way, save in WAYS.items():
        # A tolerance with a percent sign means something else, and is refused.
        chosen = numbers - {"tolerance_amount"} if way == "percent-signs" else numbers
        saved = {name: save(list(csv.reader(io.StringIO(t))), chosen) for name, t in SMALL.items()}
        assert await everything(saved) == clean, way


async def test_four_reports_page_by_default_and_the_rest_and_csv_give_every_row(gateway):
    loans = [[f"L{number:05}", "1", "6", "A"] for number in range(9000)]
    tables = {
        "loans": as_csv([["loan_id", "loan_amount", "note_rate", "trade_id"], *loans]),
        "trades": SMALL["trades"],
        "guide": as_csv([["loan_id", "trade_id"], *([loan[0], "B"] for loan in loans)]),
    }
    run = await publish(gateway, tables)
    gateway.event_hooks = {}
    guide = await report(gateway, run, "guide")
    assert (len(guide["rows"]), guide["next_cursor"]) == (100, {"after": "L00099"})
    switching = await report(gateway, run, "switching", after="L00099")
    assert (len(switching["rows"]), switching["next_cursor"]) == (8900, None)
    sheet = await gateway.get(f"{RUNS}/{run}/guide?limit=5", headers={"Accept": "text/csv"})
    assert len(sheet.text.splitlines()) == 1 + 9000


async def test_csv_opens_safely_in_a_spreadsheet(gateway):
    run = await publish(gateway)

    async def sheet(slug):
        response = await gateway.get(f"{RUNS}/{run}/{slug}", headers={"Accept": "text/csv"})
        assert response.headers["content-disposition"] == f'attachment; filename="{slug}-{run}.csv"'
        return response.content.decode().splitlines()

    assert await sheet("kickouts") == [
        "\ufeffloan_id,top_trade_id,reason,loan_amount",
        'L4,A,"\'@risk, over tolerance",75000',
    ]
    assert (await sheet("cash-trade-slotting"))[1] == "L6,Cash 30,-0.25,"


@pytest.mark.parametrize("slug", ["guide", "existing-disposition"])
async def test_an_etag_holds_until_the_answer_changes(start, slug):
    gateway = await start(powerfill={"keepRuns": 2})
    address = f"{RUNS}/{await publish(gateway)}/{slug}"
    known = {"If-None-Match": f'"other", {(await gateway.get(address)).headers["etag"]}'}
    assert (await gateway.get(address, headers=known)).status_code == 304
    assert (await gateway.get(f"{address}?limit=1", headers=known)).status_code == 200
    assert (await gateway.get(address, headers={**known, "Accept": "text/csv"})).status_code == 200
    await publish(gateway)
    assert (await gateway.get(address, headers=known)).json()["freshness"] == "Stale"


async def test_a_bad_limit_or_cursor_is_400_and_named(gateway):
    run = await publish(gateway)
    for parameters, words in [
        *(({"limit": value}, "limit must be from 1 to 1000") for value in (0, 1001, "x", "", -1)),
        ({"after_trade_id": "A"}, "after_rate is missing"),
        ({"after": "A"}, "cursor is after_trade_id and after_rate"),
        *(({"after_trade_id": "A", "after_rate": v}, "after_rate") for v in ("x", "NaN", "1e9999")),
        ({"after_trade_id": "\0", "after_rate": "1"}, "after_trade_id"),
    ]:
        answer = await report(gateway, run, "recap", **parameters)
        assert (answer["status"], words in answer["message"]) == (400, True), parameters


async def test_an_operators_view_is_read_live_and_a_broken_one_gives_a_note(gateway, sql, logs):
    run, slug = await publish(gateway), "existing-disposition"
    await sql.run(
        """CREATE TABLE theirs AS SELECT * FROM (VALUES ('default', 9), ('default', 10), ('b', 1))
            AS t (tenant, number);
        DROP VIEW pfill_existing_disposition;
        CREATE VIEW pfill_existing_disposition AS SELECT tenant AS tenant_id, 0 AS dataset_id,
            number AS loan_id, 'T' AS trade_id, NULL AS pool_name, 1.5::float AS loan_amount,
            6 AS note_rate FROM theirs"""
    )
    assert await rows(gateway, run, slug, "loan_id", "loan_amount") == [("10", 1.5), ("9", 1.5)]
    for breakage in ("ALTER VIEW {} RENAME note_rate TO rate", "DROP VIEW {}"):
        await sql.run(breakage.format("pfill_existing_disposition"))
        answer = await report(gateway, run, slug)
        assert (answer["status"], answer["rows"], "is missing" in answer["note"]) == (200, [], True)
    query = "{ powerFillRun { existingDisposition { totalCount note nodes { loanId } } } }"
    page = (await gateway.data(query))["existingDisposition"]
    assert page == {"totalCount": 0, "note": answer["note"], "nodes": []}
    assert logs("powerfill.source_missing")[0]["level"] == "error"


def test_the_checked_in_contract_follows_the_declarations():
    assert report_contract.FILE.read_text() == report_contract.contract(), "run `make generate`"
