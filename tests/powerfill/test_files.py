"""The ways of saying how to read a file, through the upload route and `powerfill publish`."""

import gzip
from decimal import Decimal

import pytest

from tests.support.powerfill import RUNS, SMALL, as_csv, begin, publish, rows
from tests.support.workbooks import WRITERS

TAPE = "Ref;Balance;Zins;Pool\nA1;1.000;6,5;プール\n"
TRADES = "trade_id,target_amount,settlement_date\nT,1,4/5/2026\n"
DISPOSITION = "existing-disposition"
xlsx = WRITERS["xlsx by XlsxWriter"]


@pytest.fixture
async def gateway(start):
    return await start()


@pytest.fixture
def run_command(gateway, commands):
    return lambda *flags: commands.run("powerfill", "publish", *flags, "--url", gateway.url)


async def latest_run(gateway):
    return (await gateway.get(RUNS)).json()["runs"][0]


def cells(text):
    return [line.split(",") for line in text.splitlines()]


async def test_an_upload_takes_options_and_says_what_it_read(gateway, sql):
    address = f"{RUNS}/{await begin(gateway, {})}/tables/loans"
    options = {"column.loan_id": "Ref", "column.loan_amount": "#2", "column.note_rate": "zins"}
    headers = {"Content-Type": "text/csv; charset=Shift_JIS", "Content-Encoding": "gzip"}
    body = gzip.compress(TAPE.encode("cp932"))
    read = (await gateway.put(address, content=body, params=options, headers=headers)).json()
    assert (read["sheet"], read["header_row"], read["columns"]["loan_amount"]) == (
        None,
        1,
        "Balance",
    )
    stored = await sql.rows("SELECT loan_id, loan_amount, note_rate, pool_name FROM pfill_loans")
    assert [tuple(row.values()) for row in stored] == [("A1", 1000, Decimal("6.5"), "プール")]

    for parameters, sent_headers, words in [
        ({"column.loan": "Ref"}, {}, "The columns are: loan_id"),
        ({"encoding": "base64"}, {}, "is unknown"),
        ({"dates": "us"}, {}, "dmy, mdy or ymd"),
        ({"headerRow": "x"}, {}, "row's number"),
        ({}, {"Content-Encoding": "br"}, "use gzip or none"),
    ]:
        refused = await gateway.put(address, content=body, params=parameters, headers=sent_headers)
        assert (refused.status_code, words in refused.json()["message"]) == (400, True)


async def test_text_that_copy_treats_specially_is_stored_as_written(gateway):
    pools = ["a\tb", "a\\tb", "two\nlines", "\\.", "end\\"]
    loans = [["loan_id", "loan_amount", "note_rate", "pool_name", "trade_id"]]
    loans += [[f"\\N{number}", 1, 6, pool, "T"] for number, pool in enumerate(pools)]
    run = await publish(gateway, {"loans": as_csv(loans)})
    assert await rows(gateway, run, DISPOSITION, "loan_id", "pool_name") == [
        (loan[0], loan[3]) for loan in loans[1:]
    ]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
async def test_a_report_uploaded_again_gives_the_same_values(gateway, file_format):
    ids = ["0012", "-", "=1+1", "'=x", "@a", "+1 2", "a;b", "1234567890123456789", "-5", "'a"]
    loans = [["loan_id", "loan_amount", "note_rate", "pool_name", "trade_id"]]
    loans += [
        [each, Decimal("-1000.5"), Decimal("6.125"), f"{each} p", each if each != "-" else "T"]
        for each in ids
    ]
    first = await publish(gateway, {"loans": xlsx({"loans": loans})})
    before = await rows(gateway, first, DISPOSITION)
    assert {row["loan_id"] for row in before} == set(ids)
    sheet = await gateway.get(f"{RUNS}/{first}/{DISPOSITION}", params={"format": file_format})
    second = await publish(gateway, {"loans": sheet.content})
    assert await rows(gateway, second, DISPOSITION) == before


async def test_a_folder_is_read_by_its_layout_and_flags_win(gateway, run_command, folder, sql):
    (folder / "run").mkdir()
    (folder / "run/tape 2026-01.txt").write_text(TAPE, "cp932")
    (folder / "run/trades.csv").write_text(TRADES)
    (folder / "run/guide.csv.gz").write_bytes(gzip.compress(b"loan_id,trade_id\nA1,T\n"))
    (folder / "run/guide.csv.bak").write_text("old")
    (folder / "run/layout.yaml").write_text(
        "loans:\n  file: tape 2026-01.txt\n  encoding: cp932\n"
        "  columns: {loan_amount: Balance, note_rate: Zins}\ntrades:\n  dates: dmy\n"
    )
    flags = ("run", "--column", "loan_id=Ref", "--dates", "mdy")
    shown = await run_command(*flags, "--dry-run")
    assert (shown.code, (await gateway.get(RUNS)).json()["runs"]) == (0, []), shown.errors
    assert "loan_id from 'Ref'" in shown.output
    assert ["2", "A1", "1000", "6.5", "プール"] in map(str.split, shown.output.splitlines())

    done = await run_command(*flags)
    assert (done.code, (await latest_run(gateway))["summary"]["guide"]) == (0, 1), done.errors
    assert "guide.csv.bak: ignored" in done.errors
    assert str(await sql.value("SELECT settlement_date FROM pfill_trades")) == "2026-04-05"

    (folder / "run/kickouts.csv.bz2").write_bytes(b"BZh91AY&SY")
    failed = await run_command(*flags)
    assert (failed.code, "kickouts.csv.bz2: The file is compressed" in failed.errors) == (1, True)


async def test_one_workbook_holds_a_whole_run(gateway, run_command, folder):
    sheets = {name.replace("_", " ").title(): cells(SMALL[name]) for name in ("trades", "guide")}
    sheets = {"Read me": [["Monthly run"]], "Tape": cells(SMALL["loans"]), **sheets}
    (folder / "run.xlsx").write_bytes(xlsx(sheets))
    done = await run_command("run.xlsx", "--sheet", "loans=Tape")
    assert (done.code, "ignored the sheet 'Read me'" in done.errors) == (0, True), done.errors
    summary = (await latest_run(gateway))["summary"]
    assert (summary["loans"], summary["trades"], summary["guide"]) == (6, 3, 4)


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("loan:\n  sheet: A\n", "The tables are: loans"),
        ("loans:\n  columns: {rate: Zins}\n", "The columns are: loan_id"),
        ("loans: [\n", "not YAML"),
        ("", "Row 3, column trade_id: 'T' is also in row 2"),
    ],
)
async def test_a_dry_run_refuses_what_a_real_one_would(commands, folder, layout, words):
    (folder / "run").mkdir()
    (folder / "run/trades.csv").write_text("trade_id,target_amount\nT,1\nT,2\n")
    (folder / "run/layout.yaml").write_text(layout)
    refused = await commands.run("powerfill", "publish", "run", "--dry-run")
    assert (refused.code, words in refused.errors) == (1, True), refused.errors
