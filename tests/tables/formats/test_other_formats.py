import codecs
import gzip
import io
from datetime import date
from decimal import Decimal

import pytest
import xlwt

from tests.support.workbooks import WRITERS, spreadsheetml_document, xlsx_parts, zipped


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_format_gives_the_same_rows_each_time(sheets, writer, pack):
    table = [["id", "é & <b>"], [], ["007", None, Decimal("6.125"), 12, date(2024, 2, 2)]]
    first, second = sheets(pack(WRITERS[writer]({"Table 1": table, "Table 2": [["=1"]]})))
    for _, cells in first.rows():
        cells.clear()
    read = dict(first.rows())
    assert read == {1: ["id", "é & <b>"], 3: ["007", "", "6.125", "12", "2024-02-02"]}
    assert read[3][2].value == Decimal("6.125")
    assert (second.name, list(second.rows())) == ("Table 2", [(1, ["=1"])])


def merged(file_format):
    """B1:C4 is merged, row 3 is empty, and row 5 is below the merge."""
    if file_format == "xlsx":
        xml = "<row><c><v>1</v></c><c><v>9</v></c></row>" + "".join(
            f'<row r="{line}"><c><v>{line}</v></c></row>' for line in (2, 4, 5)
        )
        return zipped(xlsx_parts(xml, '<mergeCells><mergeCell ref="B1:C4"/></mergeCells>'))
    if file_format == "html":
        return "<table><tr><td>1<td rowspan=4 colspan=2>9<tr><td>2<tr><tr><td>4<tr><td>5</table>"
    if file_format == "spreadsheetml":
        span = '<Cell ss:MergeDown="3" ss:MergeAcross="1"><Data>9</Data></Cell>'
        xml = "".join(
            f'<Row ss:Index="{line}"><Cell><Data>{line}</Data></Cell>{span * (line == 1)}</Row>'
            for line in (1, 2, 4, 5)
        )
        return spreadsheetml_document(f"<Worksheet><Table>{xml}</Table></Worksheet>")
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    sheet.write_merge(0, 3, 1, 2, 9)
    for line in (1, 2, 4, 5):
        sheet.write(line - 1, 0, line)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("file_format", ["xlsx", "xls", "html", "spreadsheetml"])
def test_a_cell_merged_down_belongs_to_each_filled_row(rows, file_format):
    assert rows(merged(file_format)) == {1: ["1", "9"], 2: ["2", "9"], 4: ["4", "9"], 5: ["5"]}


def test_an_xls_has_formats_errors_and_hidden_sheets(sheets):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = True
    sheet = book.add_sheet("a")
    sheet.visibility = 1
    for column, (value, code) in enumerate([(7, "000"), (0.06125, "0.00%"), (43862, "d-mmm-yy")]):
        sheet.write(0, column, value, xlwt.easyxf(num_format_str=code))
    sheet.write(0, 3, True)
    sheet.row(0).set_cell_error(4, "#REF!")
    book.save(out)
    [read] = sheets(out.getvalue())
    [(_, cells)] = read.rows()
    assert cells == ["007", "6.13%", "2024-02-02", "TRUE", "#REF!"]
    assert read.hidden
    assert cells[1].value == Decimal("6.125")
    assert "error" in cells[4].cause


def test_untidy_html_is_read_as_a_browser_shows_it(sheets):
    page = """<style>td {}</style><script>"<table><td>no"</script><!-- <table><td>no -->
    <TABLE><tr><td><table><thead><tr><th rowspan=9 title="a>b">id<th colspan=2>A&amp;B
      &#233;<th>z<tbody><tr><td> <b>1</b> < 2<td>a<br/>b<td>&nbsp;<td>c</table></TABLE>"""
    [table] = sheets(page)
    assert table.name == "Table 1"
    assert dict(table.rows()) == {1: ["id", "A&B é", "", "z"], 2: ["1 < 2", "a\nb", "", "c"]}


@pytest.mark.parametrize(
    ("cell", "text", "value"),
    [
        ('x:num="1234.567">1.234,57', "1.234,57", "1234.567"),
        ('x:num="6.125E-2">6.13%', "6.13%", "6.125"),
        ('x:num="6.125">6.13%', "6.13%", "6.125"),
        ('x:num="123456789012">1.23457E+11', "123456789012", "123456789012"),
        ("x:num>6.125", "6.125", "6.125"),
        ('x:num="45324">2-Feb-24', "2-Feb-24", None),
    ],
)
def test_html_from_excel_keeps_a_number_whole(rows, cell, text, value):
    [read] = rows(f"<table><td {cell}</table>")[1]
    assert (read, getattr(read, "value", None)) == (text, value and Decimal(value))


@pytest.mark.parametrize(
    ("text", "written_in", "declared", "option"),
    [
        ("€é", "utf-16", "", None),
        ("€é", "utf-8", "iso-8859-1", None),
        ("€é", "cp1252", "iso-8859-1", None),
        ("€é", "cp1252", "", None),
        ("東京①", "cp932", "Shift_JIS", None),
        ("Москва", "cp1251", "iso-8859-1", "cp1251"),
    ],
)
def test_the_encoding_of_html_is_found(rows, text, written_in, declared, option):
    page = f'<meta content="text/html; charset={declared}"><table><td>{text}</table>'
    assert rows(page.encode(written_in), option) == {1: [text]}


def test_html_that_is_cut_off_or_in_an_unknown_encoding_is_refused(refused):
    assert "cut off" in refused("<table><tr><td>12")
    assert "--encoding" in refused("<table><td>Москва</table>".encode("cp1251"))
    assert "not a text encoding" in refused("<table><td>a</table>", "rot13")


def test_spreadsheetml_that_is_not_well_formed_is_read(sheets):
    document = spreadsheetml_document(
        """<Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style>
        <Style ss:ID="q" ss:Parent="p"/><Style ss:ID="z"><NumberFormat ss:Format="000"/></Style>
        </Styles><Worksheet ss:Name="S&P"><Table><Column ss:Index="4" ss:StyleID="z"/><Row>
        <Cell><Data ss:Type="String">AT&T &amp; &eacute; <1<![CDATA[ &amp;]]></Data></Cell>
        <Cell ss:Index="3" ss:StyleID="q"><Data ss:Type="Number">0.06125</Data></Cell>
        <Cell><Data ss:Type="Number">7</Data><Comment><Data>no</Data></Comment></Cell>
        <Cell><Data ss:Type="Number">-</Data></Cell><Cell ss:Formula="=1"/></Row></Table>
        </Worksheet><Worksheet><WorksheetOptions xmlns="urn:schemas-microsoft-com:office:excel">
        <Visible>SheetHidden</Visible></WorksheetOptions></Worksheet>"""
    )
    first, second = sheets(codecs.BOM_UTF8 * 2 + document)
    [(_, cells)] = first.rows()
    assert cells == ["AT&T & é <1 &amp;", "", "6.13%", "007", "-", "=1"]
    assert cells[2].is_percent
    assert "no result" in cells[5].cause
    assert (first.name, first.hidden, second.hidden) == ("S&P", False, True)


def test_spreadsheetml_with_a_dtd_is_refused(refused):
    dtd = b'?><!DOCTYPE Workbook [<!ENTITY a "b">]>'
    assert "DTD" in refused(spreadsheetml_document("").replace(b"?>", dtd))
