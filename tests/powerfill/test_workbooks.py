import asyncio
import io
import tempfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from domain.errors import InvalidInput
from domain.powerfill.report_types import Field, Report
from harness.waiting import eventually
from rest_compat.powerfill.sheet import write_workbook
from rest_compat.powerfill.workbook_body import WorkbookBody
from tests.support.powerfill import RUNS, SLUGS, SMALL, publish, report

XLSX = WorkbookBody.media_type
VIEW = """DROP VIEW pfill_existing_disposition;
CREATE VIEW pfill_existing_disposition AS SELECT 'default' AS tenant_id, 0 AS dataset_id,
    n AS loan_id, 'T' AS trade_id, NULL AS pool_name, 1.5 AS loan_amount, 6 AS note_rate
FROM generate_series(1, {}) AS n"""


@pytest.fixture
def temporary_folder(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def column_read_back(kind, values):
    file = io.BytesIO()
    declared = Report("sample", "", key=(Field("value", kind, ""),), values=())
    write_workbook(declared, [[value] for value in values], file)
    file.seek(0)
    return [
        row[0] for row in CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()
    ][1:]


async def test_every_report_is_a_sheet_with_the_values_of_its_json(start):
    gateway = await start()
    run = await publish(gateway)
    for slug, declared in SLUGS.items():
        response = await gateway.get(f"{RUNS}/{run}/{slug}?format=xlsx&limit=1")
        assert response.headers["content-disposition"].endswith(f'"{slug}-{run}.xlsx"')
        sheet = openpyxl.load_workbook(io.BytesIO(response.content))[slug]
        rows = (await gateway.get(f"{RUNS}/{run}/{slug}")).json()["rows"]
        assert list(sheet.values) == [declared.names, *(tuple(row.values()) for row in rows)]
        assert (sheet.freeze_panes, sheet["A1"].font.bold) == ("A2", True)
        assert sheet.column_dimensions["A"].width > len(declared.names[0])


def test_text_is_kept_exactly():
    texts = ["0012", "1234567890123456789", "=1+1", "{=1}", "https://example.com", " a\r\n\tb "]
    texts += ["\x01", "_x0041_", "_x005F_x0041_", "_x0041_x0042_", "<r>a</r>", "_x0041_\x01"]
    assert column_read_back(str, texts) == texts


def test_a_number_that_a_spreadsheet_would_round_is_text():
    kept = ["1234567890123.45", "-0.000123456789012345", "6.12500000000000000000", "0"]
    rounded = ["12345678901234.56", "0.1234567890123456", "1" + "0" * 400, "NaN"]
    assert column_read_back(Decimal, kept + rounded) == [*map(float, kept), *rounded]


def test_a_date_is_a_date_if_spreadsheets_can_hold_it():
    day, early = column_read_back(date, ["2026-02-12", "1899-01-01"])
    assert day == date(2026, 2, 12)
    assert early == "1899-01-01"


@pytest.mark.parametrize("text", ["x" * 32768, "😀" * 16384, "_x0041\x01"], ids=len)
def test_text_that_a_cell_would_change_is_refused_and_leaves_no_file(temporary_folder, text):
    with pytest.raises(InvalidInput, match=r"value in row 3 .*format=csv"):
        column_read_back(str, ["x" * 32767, text])
    assert list(temporary_folder.iterdir()) == []


@pytest.mark.parametrize("slug", ["guide", "existing-disposition"])
async def test_format_wins_over_accept_and_each_has_its_own_etag(start, slug):
    gateway = await start()
    address = f"{RUNS}/{await publish(gateway)}/{slug}"
    etags = set()
    for name, media_type in {"json": "application/json", "csv": "text/csv", "xlsx": XLSX}.items():
        other = "text/csv" if name == "xlsx" else XLSX
        response = await gateway.get(f"{address}?format={name}", headers={"Accept": other})
        assert response.headers["content-type"].startswith(media_type)
        assert "Accept," in response.headers["vary"]
        known = {"Accept": media_type, "If-None-Match": response.headers["etag"]}
        assert (await gateway.get(address, headers=known)).status_code == 304
        etags.add(response.headers["etag"])
    assert len(etags) == 3


async def test_refusals_are_json_whatever_the_format(start):
    gateway = await start()
    old, run = await publish(gateway), await publish(gateway)
    assert (await report(gateway, old, "guide", format="xlsx"))["status"] == 410
    assert (await report(gateway, "none", "guide", format="xlsx"))["status"] == 404
    assert await report(gateway, run, "guide", format="pdf") == {
        "status": 400,
        "message": "format must be one of json, csv, xlsx",
    }


async def test_a_report_too_long_for_a_sheet_is_refused_before_it_is_read(start, sql, monkeypatch):
    gateway = await start()
    run = await publish(gateway)
    await sql.run(VIEW.format(1_048_576))
    monkeypatch.delattr("persistence.powerfill.rows.PostgresReportRows.scan")
    answer = await report(gateway, run, "existing-disposition", format="xlsx")
    assert (answer["status"], "format=csv" in answer["message"]) == (400, True)


async def test_others_are_served_during_a_workbook_and_a_hang_up_leaves_no_file(
    start, sql, temporary_folder
):
    gateway = await start()
    run = await publish(gateway)
    await sql.run(VIEW.format(100_000))
    download = asyncio.create_task(gateway.get(f"{RUNS}/{run}/existing-disposition?format=xlsx"))
    await eventually(lambda: list(temporary_folder.iterdir()))
    assert (await report(gateway, run, "guide"))["status"] == 200
    assert download.cancel()
    await eventually(lambda: not list(temporary_folder.iterdir()))


async def test_csv_quotes_semicolons_and_tabs(start):
    gateway = await start()
    kickouts = 'loan_id,top_trade_id,reason\nL4,A,"a\tb"\nL5,A,a;b\n'
    run = await publish(gateway, {**SMALL, "kickouts": kickouts})
    lines = (await gateway.get(f"{RUNS}/{run}/kickouts?format=csv")).text.splitlines()
    assert lines[1:] == ['L4,A,"a\tb",75000', 'L5,A,"a;b",125000.01']
