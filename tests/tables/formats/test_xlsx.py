import io
import re
from decimal import Decimal

import pytest
import xlsxwriter

from adapters.tables.cells import UnreadableCell
from tests.support.workbooks import xlsx_parts, zipped

RECALCULATE = '<calcPr fullCalcOnLoad="1"/>'


@pytest.fixture
def cell(rows):
    def cell(xml, **parts):
        return rows(zipped(xlsx_parts(f"<row><c><v>1</v></c>{xml}<c><v>1</v></c></row>", **parts)))[
            1
        ][1]

    return cell


@pytest.mark.parametrize(
    ("stored", "number_format", "text", "value"),
    [
        ("0.79999999999999993", "General", "0.8", "0.8"),
        ("1.5E-7", "General", "0.00000015", "0.00000015"),
        ("12345678901234567", "General", "12345678901234567", "12345678901234567"),
        ("7", "000", "007", "7"),
        ("-1234.565", "#,##0.00", "-1,234.57", "-1234.565"),
        ("6.125E-2", "0.00%", "6.13%", "6.125"),
        ("6.125", '0.000"%"', "6.125", "6.125"),
        ("1234", '"L"000\\-000', "L001-234", "1234"),
    ],
)
def test_a_number_has_its_text_and_its_value(cell, stored, number_format, text, value):
    read = cell(f'<c s="1"><v>{stored}</v></c>', formats=(number_format,))
    assert (read, read.value) == (text, Decimal(value))
    assert read.is_percent == number_format.endswith("%")


@pytest.mark.parametrize(
    ("xml", "settings", "text"),
    [
        ('<c s="1"><v>45324</v></c>', "", "2024-02-02"),
        ('<c s="1"><v>43862.5</v></c>', '<workbookPr date1904="true"/>', "2024-02-02 12:00:00"),
        ('<c t="d"><v>2024-02-02T00:00:00Z</v></c>', "", "2024-02-02"),
        ('<c t="b"><v>0</v></c>', "", "FALSE"),
        ('<c t="s"><v>0</v></c>', "", "東京"),
        ('<c t="inlineStr"><is><t>a_x000D_\nb_x005F_x0041_</t></is></c>', "", "a\nb_x0041_"),
        ('<c t="str"><v>_xD83D__xDE00_</v></c>', "", "\U0001f600"),
        ("<c><f>1-1</f><v>0</v></c>", "", "0"),
        ('<c t="str"><f>""</f><v/></c>', "", ""),
        ("<c><f>1+1</f><v>2</v></c>", RECALCULATE, "2"),
        ("<c><v>0</v></c>", RECALCULATE, "0"),
    ],
)
def test_each_kind_of_cell_is_read(cell, xml, settings, text):
    rich = "<si><r><t>東</t></r><r><rPr/><t>京</t></r><rPh><t>トウキョウ</t></rPh></si>"
    assert cell(xml, settings=settings, strings=rich, formats=("d-mmm-yy",)) == text


@pytest.mark.parametrize(
    ("xml", "settings", "cause"),
    [
        ("<c><f>1+1</f></c>", "", "no result"),
        ('<c><f t="shared" si="0"/><v/></c>', "", "no result"),
        ("<c><f>1+1</f><v>0</v></c>", RECALCULATE, "placeholder"),
        ('<c t="str"><f>A1</f><v/></c>', RECALCULATE, "placeholder"),
        ('<c t="e"><v>#REF!</v></c>', "", "spreadsheet error"),
        ("<c><v>NaN</v></c>", "", "is not one"),
        ('<c s="1"><v>20240202</v></c>', "", "formatted as a date"),
    ],
)
def test_a_cell_without_a_sound_value_is_unreadable(cell, xml, settings, cause):
    assert cause in cell(xml, settings=settings, formats=("d-mmm-yy",)).cause


def test_every_cell_of_an_uncalculated_array_formula_is_unreadable(rows):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write_array_formula("B1:B2", "{=A1:A2*2}")
        sheet.write_column("A1", [0, 0, 0])
        sheet.write("B3", 0)
    read = rows(out.getvalue()).values()
    assert [[isinstance(cell, UnreadableCell) for cell in row] for row in read] == [
        [False, True],
        [False, True],
        [False, False],
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_strict_xml_with_a_prefix_and_few_references_is_read(rows, encoding):
    parts = xlsx_parts(
        '<row r="2"><c r="B2" t="s"><v>0</v></c><c><v>5</v></c></row><row><c><v>6</v></c></row>',
        after='<mergeCells><mergeCell ref="B2:B3"/></mergeCells>',
        strings="<si><t>é</t></si>",
    )
    for name, xml in parts.items():
        xml = xml.replace("schemas.openxmlformats.org", "purl.oclc.org/ooxml").replace("/2006", "")
        if not name.endswith(".rels"):
            xml = re.sub(r"<(/?)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")
        parts[name] = xml.encode(encoding)
    assert rows(zipped(parts)) == {2: ["", "é", "5"], 3: ["6", "é"]}


def test_charts_are_left_out_and_hidden_sheets_are_marked(sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        book.add_worksheet("Shown")
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=Shown!$A$1:$A$2"})
        book.add_chartsheet().set_chart(chart)
        book.add_worksheet("Hidden").hide()
    listed = [(sheet.name, sheet.hidden) for sheet in sheets(out.getvalue())]
    assert listed == [("Shown", False), ("Hidden", True)]


def test_a_long_sheet_loses_no_row_between_chunks(rows):
    xml = "".join(f"<row><c><v>{line}</v></c></row>" for line in range(1, 5000))
    assert rows(zipped(xlsx_parts(xml))) == {line: [str(line)] for line in range(1, 5000)}


@pytest.mark.parametrize(
    "xml", ['<row r="2"/><row r="1"/>', '<row><c t="s"><v>-1</v></c></row>', "<row>"]
)
def test_a_damaged_sheet_is_refused(refused, xml):
    assert "damaged" in refused(zipped(xlsx_parts(xml, strings="<si><t>a</t></si>")))


def test_a_dtd_is_refused(refused):
    parts = xlsx_parts("")
    parts["grid.xml"] = '<!DOCTYPE worksheet [<!ENTITY a "b">]>' + parts["grid.xml"]
    assert "DTD" in refused(zipped(parts))
