"""Writes the same sheets in each workbook format.

A writer takes rows by sheet name. A cell is a str, Decimal, int, date or None. HTML has neither
names nor types: its tables are read back as `Table 1` and so on, and its cells as text.
"""

import io
import zipfile
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from html import escape

import openpyxl
import xlsxwriter
import xlwt

Sheets = dict[str, list[list[object]]]


def _filled_cells(rows):
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value is not None:
                yield row, column, value


def xlsx_by_openpyxl(sheets: Sheets) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, column, value in _filled_cells(rows):
            cell = sheet.cell(row + 1, column + 1, value)
            if isinstance(value, str):
                cell.data_type = "s"  # Otherwise `=1` becomes a formula and `#N/A` an error.
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def xlsx_by_xlsxwriter(sheets: Sheets) -> bytes:
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, value in _filled_cells(rows):
                (sheet.write_string if isinstance(value, str) else sheet.write)(row, column, value)
    return out.getvalue()


def xls(sheets: Sheets) -> bytes:
    book = xlwt.Workbook()
    plain, dated = xlwt.XFStyle(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value in _filled_cells(rows):
            sheet.write(row, column, value, dated if isinstance(value, date) else plain)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def html(sheets: Sheets) -> bytes:
    def cell(value):
        if isinstance(value, Decimal):
            return f'<td x:num="{value:f}">{value:f}</td>'
        text = escape("" if value is None else str(value))
        return "<td>" + text.replace("\n", "<br>").replace("  ", " &#32;") + "</td>"

    tables = "".join(
        "<table>" + "".join(f"<tr>{''.join(map(cell, row))}</tr>\n" for row in rows) + "</table>"
        for rows in sheets.values()
    )
    return f'<html><head><meta charset="utf-8"></head><body>{tables}</body></html>'.encode()


def spreadsheetml(sheets: Sheets) -> bytes:
    def cell(value):
        if value is None:
            return "<Cell/>"
        if isinstance(value, date):
            return f'<Cell><Data ss:Type="DateTime">{value}T00:00:00.000</Data></Cell>'
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    return spreadsheetml_document(
        "".join(
            f'<Worksheet ss:Name="{escape(name)}"><Table>'
            + "".join(f"<Row>{''.join(map(cell, row))}</Row>\n" for row in rows)
            + "</Table></Worksheet>"
            for name, rows in sheets.items()
        )
    )


def spreadsheetml_document(content: str) -> bytes:
    namespace = "urn:schemas-microsoft-com:office:spreadsheet"
    root = f'<Workbook xmlns="{namespace}" xmlns:ss="{namespace}">'
    return f'<?xml version="1.0"?>\n{root}{content}</Workbook>'.encode()


WRITERS: dict[str, Callable[[Sheets], bytes]] = {
    "xlsx by openpyxl": xlsx_by_openpyxl,
    "xlsx by XlsxWriter": xlsx_by_xlsxwriter,
    "xls": xls,
    "html": html,
    "spreadsheetml": spreadsheetml,
}


def zipped(members: dict[str, bytes | str], method: int = zipfile.ZIP_DEFLATED) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return out.getvalue()


def xlsx_parts(
    rows: str, after: str = "", strings: str = "", settings: str = "", formats: tuple[str, ...] = ()
) -> dict[str, bytes | str]:
    """The parts of a workbook with the given XML, under names that no spreadsheet gives them.

    Style 1 has the first of `formats`, and so on.
    """
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def links(**targets):
        listed = "".join(
            f'<Relationship Id="{kind}" Type="{kinds}/{kind}" Target="{target}"/>'
            for kind, target in targets.items()
        )
        return f"<Relationships>{listed}</Relationships>"

    numbered = list(enumerate(formats, 164))
    codes = "".join(f'<numFmt numFmtId="{n}" formatCode="{escape(code)}"/>' for n, code in numbered)
    styles = "<xf/>" + "".join(f'<xf numFmtId="{n}"/>' for n, _ in numbered)
    return {
        "_rels/.rels": links(officeDocument="book/main.xml"),
        "book/_rels/main.xml.rels": links(
            worksheet="../Grid.xml", sharedStrings="/book/text.xml", styles="looks.xml"
        ),
        "book/main.xml": f'<workbook {main} xmlns:r="{kinds}"><sheets>'
        f'<sheet name="Loans" r:id="worksheet"/></sheets>{settings}</workbook>',
        "book/text.xml": f"<sst {main}>{strings}</sst>",
        "book/looks.xml": f"<styleSheet {main}><numFmts>{codes}</numFmts>"
        f"<cellXfs>{styles}</cellXfs></styleSheet>",
        "grid.xml": f'<worksheet {main}><dimension ref="A1"/>'
        f"<sheetData>{rows}</sheetData>{after}</worksheet>",
    }
