"""Reads SpreadsheetML, the XML format of Excel 2003, which websites often save as .xls."""

import html
import re
from collections.abc import Iterator
from datetime import date, datetime
from html.entities import html5
from pathlib import Path
from xml.etree.ElementTree import Element

from adapters.tables.cells import Sheet, UnreadableCell
from adapters.tables.formats.grid import (
    UNCALCULATED,
    Allowance,
    LoadedSheet,
    error_cell,
    place,
    text_cell,
)
from adapters.tables.formats.limits import check_position, check_sheet_count
from adapters.tables.formats.markup_text import read_markup
from adapters.tables.formats.number_formats import number_reader
from adapters.tables.formats.xml_stream import (
    CHUNK,
    MAX_ELEMENT,
    element_too_long,
    local_name,
    stream_elements,
)

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_NAMED_FORMATS = {
    "Fixed": "0.00",
    "Standard": "#,##0.00",
    "Percent": "0.00%",
    "Scientific": "0.00E+00",
    **dict.fromkeys(("Currency", "Euro Currency"), "#,##0.00"),
    **dict.fromkeys(("General Number", "Yes/No", "True/False", "On/Off"), "General"),
    **dict.fromkeys(("General Date", "Long Date", "Medium Date", "Short Date"), "yyyy-mm-dd"),
    **dict.fromkeys(("Long Time", "Medium Time", "Short Time"), "hh:mm:ss"),
}
_HTML_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)(\w{2,32};)")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6});)")
_BARE_LESS_THAN = re.compile(r"<(?=[\s\d=.$-])")


def read_spreadsheetml(path: Path, encoding: str | None) -> list[Sheet]:
    xml = _repaired(read_markup(path, encoding))
    # The number format of each style, by its id.
    formats: dict[str | None, str] = {}
    # Every row is kept in memory, so the blanks of all the sheets count together.
    blanks = Allowance(10_000_000, "too many cells far to the right of the rest")
    sheets: list[Sheet] = []
    table = _Table(formats, blanks)
    for parent, element in stream_elements(xml, ("Styles", "Names", "Worksheet", "Table")):
        match local_name(element.tag):
            case "Style":
                formats[_attribute(element, "ID")] = _style_format(element, formats)
            case "Column":
                table.add_column(element)
            case "Row":
                table.add_row(element, _attribute(parent, "StyleID"))
            case "WorksheetOptions":
                table.hidden |= "Hidden" in element.findtext("{*}Visible", "")
            case "Worksheet":
                name = _attribute(element, "Name") or f"Sheet{len(sheets) + 1}"
                sheets.append(table.loaded.as_sheet(name, table.hidden))
                check_sheet_count(len(sheets))
                table = _Table(formats, blanks)
    return sheets


def _repaired(text: str) -> Iterator[str]:
    """Yield the text in chunks, escaping the `&` and `<` that websites leave bare in cells."""
    start = 0
    while start < len(text):
        if text.startswith("<![CDATA[", start):
            end = text.index("]]>", start) + 3
            yield text[start:end]
        else:
            # A chunk ends after a tag, so that no entity is cut in two.
            end = text.find(">", start + CHUNK) + 1 or len(text)
            if (literal := text.find("<![CDATA[", start, end)) >= 0:
                end = literal
            if end - start > MAX_ELEMENT:
                raise element_too_long()
            chunk = _HTML_ENTITY.sub(_as_xml_text, text[start:end])
            yield _BARE_LESS_THAN.sub("&lt;", _BARE_AMPERSAND.sub("&amp;", chunk))
        start = end


def _as_xml_text(entity: re.Match[str]) -> str:
    return html.escape(html5.get(entity[1], entity[0]))


def _attribute(element: Element, name: str) -> str | None:
    return element.get(_SS + name) or element.get(name)


def _count(element: Element, name: str) -> int:
    """An attribute that is a position or a span, or 0 if it is missing."""
    count = int(_attribute(element, name) or 0)
    if count < 0:
        raise ValueError(f"{name} is negative")
    return count


def _style_format(style: Element, formats: dict[str | None, str]) -> str:
    own = style.find(_SS + "NumberFormat")
    if own is None:
        return formats.get(_attribute(style, "Parent") or "Default", "General")
    written = _attribute(own, "Format") or "General"
    return _NAMED_FORMATS.get(written, written)


class _Table:
    """Builds one worksheet. A row, column or cell with no `Index` follows the one before it."""

    def __init__(self, formats: dict[str | None, str], blanks: Allowance) -> None:
        self.loaded = LoadedSheet()
        self.hidden = False
        self._formats = formats
        self._blanks = blanks
        # The style of each column so far, from the first.
        self._column_styles: list[str | None] = []
        self._line = 0

    def add_column(self, column: Element) -> None:
        styles = self._column_styles
        skipped = max(0, _count(column, "Index") - 1 - len(styles))
        covered = 1 + _count(column, "Span")
        check_position(1, len(styles) + skipped + covered)
        styles += [None] * skipped + [_attribute(column, "StyleID")] * covered

    def add_row(self, row: Element, table_style: str | None) -> None:
        line = _count(row, "Index") or self._line + 1
        if line <= self._line:
            raise ValueError("The rows are out of order")
        check_position(line)
        self._line = line + _count(row, "Span")
        row_style = _attribute(row, "StyleID")
        cells: list[str] = []
        column = 0  # This counts from 1, as `Index` does.
        for element in row.findall(_SS + "Cell"):
            column = _count(element, "Index") or column + 1
            check_position(line, column)
            style = _attribute(element, "StyleID") or row_style or self._column_style(column)
            if cell := _cell(element, self._formats.get(style or table_style or "Default", "")):
                place(cells, column - 1, cell)
                self.loaded.merges.add(line, line + _count(element, "MergeDown"), column - 1)
            column += _count(element, "MergeAcross")
        if cells:
            blanks = cells.count("")
            self._blanks.spend(blanks, len(cells) - blanks)
            self.loaded.rows.append((line, cells))

    def _column_style(self, column: int) -> str | None:
        return self._column_styles[column - 1] if column <= len(self._column_styles) else None


def _cell(element: Element, number_format: str) -> str:
    data = element.find(_SS + "Data")
    kind = None if data is None else _attribute(data, "Type")
    stored = "" if data is None else "".join(data.itertext())
    if not stored:
        formula = _attribute(element, "Formula")
        return UnreadableCell(formula, UNCALCULATED) if formula and kind != "String" else ""
    try:
        match kind:
            case "Number":
                return number_reader(number_format)(stored.strip())
            case "DateTime":
                moment = datetime.fromisoformat(stored.strip())
                # A time with no date is stored on this day.
                if moment.date() == date(1899, 12, 31):
                    return str(moment.time())
                return str(moment).removesuffix(" 00:00:00")
            case "Boolean":
                return "TRUE" if stored.strip().lower() in ("1", "true") else "FALSE"
            case "Error":
                return error_cell(stored)
    except ValueError:
        pass  # Websites give the type Number to text such as `-` or `1,234.50`. It is read as text.
    return text_cell(stored)
