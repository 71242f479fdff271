import csv
import io
import json
from decimal import Decimal

import pytest

from adapters.tables import read_rows
from crossdock.cli.exports import read_request
from domain.errors import InvalidInput
from domain.exports.constituents import INDEX_TABLE, load_index
from domain.exports.models import InputKey
from domain.formats.read_options import ReadOptions
from domain.formats.tables import ReadReport
from persistence.exports.constituents import PostgresConstituentStore
from tests.support.exports import download, export, request
from tests.support.powerfill import as_csv
from tests.support.saved_as import WAYS

INDEX = [
    ["Symbol", "Name", "Price", "Market Cap", "Notes"],
    ["007", "Brown\u2013Forman, Inc.", "1234.5", "91845009408", "a"],
    ["NA", 'Estée "E" Lauder', "6.125", "8484772352", "b"],
    ["BRK.B", "@SUM(A1)", "", "1000", "c"],
]
EXPORTED = [
    ["007", "Brown\u2013Forman, Inc.", "", Decimal("1234.5"), None, 91845009408, None],
    ["NA", 'Estée "E" Lauder', "", Decimal("6.125"), None, 8484772352, None],
    ["BRK.B", "'@SUM(A1)", "", None, None, 1000, None],
]
KEYS = ["^GSPC", "S&P 500, ex. Énergie", "007"]
INPUTS = [["indexKey", "effectiveDate", "asofindicator"], *([k, "20240202", "CLS"] for k in KEYS)]


def parsed(content):
    _, *rows = csv.reader(io.StringIO(content.decode()))
    return [[*row[:3], *(Decimal(cell) if cell else None for cell in row[3:])] for row in rows]


async def load(gateway, path, key):
    report = ReadReport()
    rows = read_rows(path, INDEX_TABLE, ReadOptions(), report)
    store = PostgresConstituentStore(gateway.process.database)
    await load_index(store, InputKey(key, 20240202, "CLS"), rows, report)


async def test_an_index_exports_the_same_however_it_was_saved(start, tmp_path):
    gateway = await start()
    for way, save in WAYS.items():
        (tmp_path / "index").write_bytes(save(INDEX, {"Price", "Market Cap"}))
        await load(gateway, tmp_path / "index", way[:64])
    job = await export(gateway, *(way[:64] for way in WAYS))
    for position, way in enumerate(WAYS):
        assert parsed(await download(gateway, job, position)) == EXPORTED, way


def test_a_request_is_the_same_however_it_was_saved(tmp_path):
    path, expected = tmp_path / "request", request(*KEYS)
    saved = {way: save(INPUTS, set()) for way, save in WAYS.items()}
    saved |= {name: json.dumps(expected).encode(name) for name in ("utf-8-sig", "utf-16")}
    saved["a bare list"] = json.dumps(expected["inputs"], indent=2).encode()
    for way, content in saved.items():
        path.write_bytes(content)
        assert read_request(path, ReadOptions()) == expected, way


async def test_a_bad_load_keeps_the_old_rows_and_a_good_one_drops_the_reuse_entry(start, tmp_path):
    gateway, path = await start(), tmp_path / "index.csv"
    path.write_text(as_csv(INDEX))
    await load(gateway, path, "A")
    await export(gateway, "A")
    for bad, cause in [
        ([*INDEX, ["X", "", "1.5M", "", ""]], "Row 5, column price"),
        (INDEX[:1], "no rows"),
    ]:
        path.write_text(as_csv(bad))
        with pytest.raises(InvalidInput, match=cause):
            await load(gateway, path, "A")
    assert (await export(gateway, "A"))["filesReused"] == 1
    path.write_text(as_csv(INDEX[:2]))
    await load(gateway, path, "A")
    assert parsed(await download(gateway, await export(gateway, "A"))) == EXPORTED[:1]


async def test_load_then_submit_and_wait(start, commands, folder, database_url):
    gateway = await start()
    (folder / "index.csv").write_text("Constituents\n\n" + as_csv(INDEX))
    for name in "AB":
        (folder / f"{name}.json").write_text(json.dumps(request(name)))
    config = commands.config(database={"url": database_url})
    loaded = await commands.run(
        "index", "load", "index.csv", "--key", "A", "--date", 20240202, "--config", config
    )
    assert (loaded.code, loaded.output) == (0, "Loaded 3 rows as A 20240202 CLS.\n")
    assert "ignored the columns 'Notes'" in loaded.errors
    assert "skipped line" in loaded.errors

    done = await commands.run("jobs", "submit", "A.json", "--wait", "--url", gateway.url)
    job_id, path = done.output.split()
    assert (done.code, path.endswith(f"/{job_id}/A_20240202_CLS.csv")) == (0, True)
    failed = await commands.run("jobs", "submit", "B.json", "--wait", "--url", gateway.url)
    (line,) = failed.errors.splitlines()
    assert (failed.code, "FAILED. inputs[0] (B, 20240202, CLS)" in line) == (1, True)


async def test_holdings_keep_their_repeats_cash_and_other_columns(
    start, commands, folder, database_url
):
    gateway = await start()
    (folder / "fund.csv").write_text(
        "Code,Company,Weight (%),ISIN,No\nELM,Elm,60,XS01,1\nELM,Elma SA,39,XS02,2\n,Cash,1,,3\n"
    )
    (folder / "fund.yaml").write_text("columns: {symbol: Code}\nkeep: [No]\n")
    flags = ("index", "load", "fund.csv", "--layout", "fund.yaml", "--keep", "isin")
    shown = await commands.run(*flags, "--dry-run")
    assert "3 rows can be read. Nothing was stored." in shown.output, shown.errors
    config = commands.config(database={"url": database_url})
    loaded = await commands.run(*flags, "--key", "A", "--date", 20240202, "--config", config)
    assert "Row 3 repeats the symbol 'ELM' of row 2" in loaded.errors
    assert (await download(gateway, await export(gateway, "A"))).decode().splitlines() == [
        "symbol,name,sector,price,shares,market_cap,weight,No,ISIN",
        "ELM,Elm,,,,,60,1,XS01",
        "ELM,Elma SA,,,,,39,2,XS02",
        ",Cash,,,,,1,3,",
    ]


async def test_a_table_of_inputs_is_read_by_its_flags(commands, folder):
    (folder / "inputs.csv").write_text("Index,Date,As Of\nSPX,4/5/2026,CLS\n")
    columns = ("indexKey=Index", "effectiveDate=Date", "asofindicator=As Of")
    flags = [word for column in columns for word in ("--column", column)]
    shown = await commands.run(
        "jobs", "submit", "inputs.csv", *flags, "--dates", "dmy", "--dry-run"
    )
    assert ["2", "SPX", "2026-05-04", "CLS"] in map(str.split, shown.output.splitlines())
