"""Writes a report as the one sheet of a workbook. It blocks, so call it in a thread."""

import math
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import IO, Any

from xlsxwriter import Workbook

from domain.errors import InvalidInput
from domain.powerfill.report_types import Report, Row

_DIGITS_IN_A_CELL = 15
_MOST_DECIMAL_PLACES = 30  # Excel allows no more in a number format.
_FIRST_DATE = date(1900, 3, 1)  # Spreadsheets disagree on the numbers of earlier days.
_WIDEST_COLUMN = 60
_CHARACTERS_IN_A_CELL = 32_767

# A workbook stores a control character as `_x0001_`, so text that looks like that must be escaped.
# XlsxWriter does so, except where the closing underscore would also open the next such code.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_OVERLAPPING_CODES = re.compile(f"_x[0-9A-Fa-f]{{4}}(_x[0-9A-Fa-f]{{4}}|{_CONTROL.pattern})")
_INSIDE_A_CODE = re.compile(r"(?<=_)(?=x[0-9A-Fa-f]{4})")


def write_workbook(report: Report, rows: Iterable[Row], file: IO[bytes]) -> None:
    """Write rows, whose values are as JSON holds them, in constant memory."""
    # XlsxWriter leaves its temporary files behind when it fails, so they get a folder of their own.
    with TemporaryDirectory(prefix="crossdock-workbook-") as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with Workbook(file, options) as workbook:
            sheet = _Sheet(workbook, report)
            for row in rows:
                sheet.add(row)
            sheet.fit_columns()


class _Sheet:
    """Gives each cell the type of its report's field, so that nothing is guessed from its text."""

    def __init__(self, workbook: Any, report: Report) -> None:
        self._fields = report.fields
        self._sheet = workbook.add_worksheet(report.slug)
        self._text_format = workbook.add_format({"num_format": "@"})
        self._date_format = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self._font_of_runs = workbook.add_format()
        # These are indexed by decimal places. The default format would show a large amount rounded.
        self._number_formats = [
            workbook.add_format({"num_format": f"{0:.{places}f}"})
            for places in range(_MOST_DECIMAL_PLACES + 1)
        ]
        self._widths = [len(name) for name in report.names]
        self._row_index = 0
        bold = workbook.add_format({"bold": True})
        for column, name in enumerate(report.names):
            self._sheet.write_string(0, column, name, bold)
        self._sheet.freeze_panes(1, 0)

    def add(self, row: Row) -> None:
        self._row_index += 1
        for column, value in enumerate(row):
            if value is not None:
                text = str(value)
                self._widths[column] = max(self._widths[column], len(text))
                self._write_cell(column, value, text)

    def fit_columns(self) -> None:
        for column, width in enumerate(self._widths):
            self._sheet.set_column(column, column, min(width + 2, _WIDEST_COLUMN))

    def _write_cell(self, column: int, value: object, text: str) -> None:
        field = self._fields[column]
        if field.kind in (Decimal, int) and _fits_a_number_cell(text):
            places = min(len(text.partition(".")[2]), _MOST_DECIMAL_PLACES)
            number_format = self._number_formats[places]
            self._sheet.write_number(self._row_index, column, float(text), number_format)
        elif field.kind is bool:
            self._sheet.write_boolean(self._row_index, column, value)
        elif field.kind is date and (day := date.fromisoformat(text)) >= _FIRST_DATE:
            self._sheet.write_datetime(self._row_index, column, day, self._date_format)
        else:
            self._write_text(column, text)

    def _write_text(self, column: int, text: str) -> None:
        # Excel counts in UTF-16, where an emoji is two characters.
        if len(text.encode("utf-16-le")) // 2 > _CHARACTERS_IN_A_CELL:
            raise self._refusal(column, "is too long for a cell of a workbook")
        if not _OVERLAPPING_CODES.search(text):
            self._sheet.write_string(self._row_index, column, text, self._text_format)
            return
        # A cell's text may be stored in several runs, and no code reaches across two of them. But
        # XlsxWriter escapes a control character twice in a run, which would change the text.
        if _CONTROL.search(text):
            raise self._refusal(column, "mixes control characters with codes like _x0041_")
        parts = [part for run in _INSIDE_A_CODE.split(text) for part in (self._font_of_runs, run)]
        self._sheet.write_rich_string(self._row_index, column, *parts, self._text_format)

    def _refusal(self, column: int, problem: str) -> InvalidInput:
        return InvalidInput(
            f"The {self._fields[column].name} in row {self._row_index + 1:,} {problem}. "
            "Download the report as CSV, with format=csv."
        )


def _fits_a_number_cell(digits: str) -> bool:
    """Whether a spreadsheet would keep every digit of this number."""
    number = float(digits)
    if not math.isfinite(number):
        return False
    if len(digits) <= _DIGITS_IN_A_CELL:
        return True
    return Decimal(f"{number:.{_DIGITS_IN_A_CELL}g}") == Decimal(digits)
