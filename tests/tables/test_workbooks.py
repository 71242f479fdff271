import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import Workbook

from domain.formats.tables import Column, Kind

TEXT = [Column("id", required=True), Column("x")]
NUMBER = [TEXT[0], Column("x", Kind.DECIMAL)]
DATE = [TEXT[0], Column("x", Kind.DATE)]


def workbook(value, number_format=None, copy_state=None):
    book = Workbook()
    sheet = book.active
    sheet.append(["id", "x"])
    sheet.append(["A", value])
    if number_format:
        sheet["B2"].number_format = number_format
    if copy_state:
        book.copy_worksheet(sheet).sheet_state = copy_state
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("columns", "value", "number_format", "expected"),
    [
        (TEXT, 123.0, None, "123"),
        (TEXT, 7, "000", "007"),
        (TEXT, 1.5, "0.00", "1.50"),
        (TEXT, 1234, '"L"000\\-000', "L001-234"),
        (TEXT, True, None, "TRUE"),
        (NUMBER, 6.125, "0.0", Decimal("6.125")),
        (NUMBER, 0.06125, "0.00%", Decimal("6.125")),
        (NUMBER, 6.125, '0.000"%"', Decimal("6.125")),
        (NUMBER, 0.1 + 0.7, None, Decimal("0.8")),
        (NUMBER, "#N/A", None, None),
        (NUMBER, None, "0.00", None),
        (DATE, date(2024, 2, 1), "dd/mm/yyyy", date(2024, 2, 1)),
        (DATE, 20240201, None, date(2024, 2, 1)),
    ],
)
def test_a_cell_reads_as_its_user_sees_it(read, columns, value, number_format, expected):
    assert read(workbook(value, number_format), columns) == [("A", expected)]


@pytest.mark.parametrize(
    ("value", "cause"),
    [("=1+1", "formula with no result"), ("#REF!", "spreadsheet error"), (10**16, "rounded")],
)
def test_a_cell_without_a_sound_value_is_refused(refusal, value, cause):
    message = refusal(workbook(value), TEXT)
    assert message.startswith("Row 2, column x: ")
    assert cause in message


def test_two_visible_sheets_with_the_table_are_refused(read, refusal):
    assert "could be the table: 'Sheet', 'Sheet Copy'" in refusal(
        workbook(1, copy_state="visible"), TEXT
    )
    assert read(workbook(1, copy_state="hidden"), TEXT) == [("A", "1")]


def test_a_zip_bomb_is_refused_unopened(refusal):
    out = io.BytesIO(workbook(1))
    with zipfile.ZipFile(out, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 2**24)
    assert "unpacks to 16 MiB" in refusal(out.getvalue(), TEXT)


def test_a_cut_off_workbook_is_refused(refusal):
    assert "cut off or damaged" in refusal(workbook(1)[:-200], TEXT)
