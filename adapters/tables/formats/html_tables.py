"""Reads the tables of an HTML page, which is what many websites save as .xls."""

import html
import re
from pathlib import Path

from adapters.tables.cells import NumericCell, Sheet
from adapters.tables.formats.grid import Allowance, LoadedSheet, error_cell, place, text_cell
from adapters.tables.formats.html_text import SPACE, CellText
from adapters.tables.formats.html_tokens import parse_attributes, tokens
from adapters.tables.formats.limits import MAX_ROWS, check_position, check_sheet_count, too_large
from adapters.tables.formats.markup_text import read_markup
from adapters.tables.formats.number_formats import stored_value
from domain.errors import InvalidInput

_ROW_GROUPS = frozenset({"thead", "tbody", "tfoot", "/thead", "/tbody", "/tfoot"})
_MAX_NESTING = 100


def read_html(path: Path, encoding: str | None) -> list[Sheet]:
    page = read_markup(path, encoding)
    filled = [table.loaded for table in _tables(page) if table.loaded.rows]
    if filled:
        return [loaded.as_sheet(f"Table {number}") for number, loaded in enumerate(filled, 1)]
    if re.search(r"<frameset|<x:WorksheetSource", page, re.IGNORECASE):
        raise InvalidInput(
            "The file is a web page of frames, whose sheets are in a folder beside it; "
            "open it in Excel and save it as .xlsx or CSV"
        )
    raise InvalidInput(
        "The file is a web page with no table, perhaps a sign-in or error page; download it again"
    )


def _tables(page: str) -> list["_Table"]:
    """The page's tables in the order that they start. A nested one is no part of its parent."""
    tables: list[_Table] = []
    open_tables: list[_Table] = []
    # Every row is kept in memory, so the spans of all the tables count together.
    spans = Allowance(2_000_000, "too many cells covered by colspan or rowspan")
    for tag, content in tokens(page):
        if tag == "table":
            # Only a cell can hold a table. Anywhere else, a new table ends the one before it.
            if open_tables and not open_tables[-1].in_cell:
                open_tables.pop().end_row()
            tables.append(_Table(spans))
            open_tables.append(tables[-1])
            check_sheet_count(len(tables))
            if len(open_tables) > _MAX_NESTING:
                raise too_large(f"tables nested over {_MAX_NESTING} deep")
        elif open_tables and tag == "/table":
            open_tables.pop().end_row()
        elif open_tables:
            open_tables[-1].take(tag, content)
    if open_tables and not re.search(r"</(?:body|html)\s*>\s*\Z", page[-1000:], re.IGNORECASE):
        raise InvalidInput("The web page is cut off inside a table; download it again")
    for table in open_tables:
        table.end_row()
    return tables


class _Table:
    """Builds one table from its tags. End tags are optional, so a start tag also ends things."""

    def __init__(self, spans: Allowance) -> None:
        self.loaded = LoadedSheet()
        self.in_cell = False
        self._spans = spans
        self._line = 0
        self._in_row = False
        self._cells: list[str] = []
        self._column = 0
        # The text and the attributes of the open cell.
        self._text = CellText()
        self._attributes: dict[str, str] = {}
        # For each column that a rowspan covers, the first and last rows of that span.
        self._covered: dict[int, tuple[int, int]] = {}

    def take(self, tag: str, content: str) -> None:
        if tag in ("td", "th"):
            self._end_cell()
            if not self._in_row:
                self._start_row()
            self.in_cell = True
            self._attributes = parse_attributes(content) if content else {}
        elif tag in ("/td", "/th"):
            self._end_cell()
        elif tag == "tr":
            self._start_row()
        elif tag == "/tr":
            self.end_row()
        elif tag in _ROW_GROUPS:
            self.end_row()
            self._end_rowspans()
        elif self.in_cell:
            self._text.take(tag, content)

    def end_row(self) -> None:
        self._end_cell()
        if self._cells:
            self.loaded.rows.append((self._line, self._cells))
        self._cells, self._column, self._in_row = [], 0, False

    def _start_row(self) -> None:
        self.end_row()
        self._in_row = True
        self._line += 1
        check_position(self._line)

    def _end_rowspans(self) -> None:
        """A rowspan does not reach out of its group of rows, such as from the head to the body."""
        for column, (first_row, last_row) in self._covered.items():
            merges = self.loaded.merges.by_first_row.get(first_row, {})
            if column in merges:
                merges[column] = min(last_row, self._line)
        self._covered.clear()

    def _end_cell(self) -> None:
        if not self.in_cell:
            return
        self.in_cell = False
        column = self._column
        while column in self._covered and self._covered[column][1] >= self._line:
            column += 1
        width = _span(self._attributes.get("colspan")) or 1
        # A rowspan of 0 reaches to the end of the group.
        height = _span(self._attributes.get("rowspan")) or MAX_ROWS
        check_position(self._line, column + width)
        # Each column that a rowspan covers is visited, which costs more than padding a row.
        visited = column - self._column + (width if height > 1 else 0)
        self._spans.spend(4 * visited + width, held=1)
        if height > 1:
            rows = self._line, self._line + height - 1
            self._covered.update(dict.fromkeys(range(column, column + width), rows))
            self.loaded.merges.add(*rows, column)
        if cell := _cell(self._text.finish(), self._attributes):
            place(self._cells, column, cell)
        self._column = column + width


def _span(written: str | None) -> int:
    digits = written and re.match(r"\s*([0-9]{1,10})", written)
    return int(digits[1]) if digits else 1


def _cell(written: str, attributes: dict[str, str]) -> str:
    if "\n" in written or "  " in written:
        lines = (SPACE.sub(" ", line).strip() for line in written.split("\n"))
        written = "\n".join(filter(None, lines))
    text = text_cell(html.unescape(written).strip())
    if "x:err" in attributes:
        return error_cell(attributes["x:err"] or text)
    # Excel and LibreOffice keep a number's full value in an attribute, since the text is rounded.
    stored = attributes.get("x:num", attributes.get("sdval"))
    if stored is None or not text:
        return text
    try:
        return _number_cell(text, stored or text)
    except ValueError:
        return text


def _number_cell(text: str, stored: str) -> str:
    value = stored_value(stored)
    if re.fullmatch(r"#+|-?[\d.,]+E[-+]\d+", text):
        return NumericCell(f"{value:f}", value)  # The column was too narrow to show the number.
    is_percent = "%" in text
    digits = int(re.sub(r"[^0-9]", "", text[:100]) or 0)
    # A date is stored as a number too. Its text is not that number rounded, and is kept.
    for places in range(18):
        if abs(abs(value).scaleb(places) - digits) <= 0.5:
            # A percent sign can be mere text in the format, and then the value is not a fraction.
            decimals = re.search(r"[.,](\d+)\D*$", text[-100:])
            if is_percent and places == (len(decimals[1]) if decimals else 0) and digits:
                return NumericCell(text, value)
            return NumericCell(text, value.scaleb(2) if is_percent else value, is_percent)
    return text
