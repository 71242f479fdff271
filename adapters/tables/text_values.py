"""Turns the cells of a text column into its values."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from adapters.tables.cells import (
    BadCell,
    NumericCell,
    UnreadableCell,
    convert_each,
    has_not_available,
    is_not_available,
    is_plain_text,
    trim,
)
from domain.formats.spreadsheets import without_escape
from domain.formats.tables import Column
from domain.formats.text import is_storable

REQUIRED = "is required; fill it in or remove the row"
# Exporters write ="007" to make Excel keep the leading zeros.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
# What a spreadsheet makes of a long numeric id, such as 1.23457E+11. The digits are lost.
_ROUNDED_BY_SPREADSHEET = re.compile(r"[1-9](?:[.,][0-9]+)?E\+[0-9]{2}")
# A failed formula, as it reads once its sheet has been saved as text, in English and German.
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|(?:REF|VALUE|DIV/0|NUM|BEZUG|WERT|ZAHL)!|NAME\?)")
# These become plain spaces. They look the same, so nobody could type a key that held one.
_NO_BREAK_SPACE = re.compile("[\xa0\u202f]")
_CONTROL = re.compile(r"[\x01-\x1f\x7f]")
_SPREADSHEET_DIGITS = 15
# With a column's cells joined by `|`, each of these shows a cell that needs a closer look.
# Beside each is its rarer character, which is far quicker to search for than the pair.
_NEEDS_A_LOOK = (("| ", " "), (" |", " "), ("|=", "="), ("|'", "'"), ("|#", "#"), ("E+", "+"))
_LONGEST_KEPT = 32_767


def content(cell: str) -> str:
    """The cell's text, trimmed and unwrapped. Raise BadCell if it is unreadable."""
    text = trim(cell)
    if isinstance(cell, UnreadableCell):
        if is_not_available(text):
            return ""
        raise BadCell(cell.cause)
    kept = _KEPT_AS_TEXT.fullmatch(text)
    return trim(kept[1]) if kept else text


class TextColumn:
    """Converts the cells of a wanted text column."""

    def __init__(self, column: Column, *, is_delimited: bool) -> None:
        self._column = column
        # Only in a text file can an apostrophe be there to keep a formula from running.
        self._is_delimited = is_delimited
        self._reads_null_as_blank = column.is_id and not column.required

    def read_all(self, cells: Sequence[str]) -> Sequence[str | None]:
        if not is_plain_text(cells):
            return convert_each(self._read, cells)
        # Keys all differ, but other columns mostly repeat a few values.
        distinct = cells if self._column.required else set(cells)
        joined = f"|{'|'.join(distinct)}|"
        if (
            joined.isprintable()
            and not any(rare in joined and sign in joined for sign, rare in _NEEDS_A_LOOK)
            and max(map(len, distinct)) <= self._column.max_length
            and not (self._reads_null_as_blank and has_not_available(distinct))
        ):
            if all(distinct):
                return cells
            if not self._column.must_be_filled:
                return [cell or None for cell in cells]
        return convert_each(self._read, cells)

    def _read(self, cell: str) -> str | None:
        column = self._column
        text = _NO_BREAK_SPACE.sub(" ", content(cell))
        if not text or (self._reads_null_as_blank and is_not_available(text)):
            if column.must_be_filled:
                raise BadCell(REQUIRED)
            return None
        if self._is_delimited:
            text = without_escape(text)
        _check_storable(text, column.max_length)
        if column.required and _CONTROL.search(text):
            raise BadCell("holds a line break or control character; remove it or a stray quote")
        if column.is_id and _SPREADSHEET_ERROR.fullmatch(text):
            raise BadCell("is a spreadsheet error; correct the formula or clear the cell")
        if _ROUNDED_BY_SPREADSHEET.fullmatch(text) or (
            isinstance(cell, NumericCell) and cell.value.adjusted() >= _SPREADSHEET_DIGITS
        ):
            raise BadCell("was rounded by a spreadsheet; format the column as text and re-enter it")
        return text


class KeptColumn:
    """Carries the cells of a column that we know nothing about, as they are written."""

    def __init__(self, *, is_delimited: bool) -> None:
        self._is_delimited = is_delimited

    def read_all(self, cells: Sequence[str]) -> Sequence[str | None]:
        return convert_each(self._read, cells)

    def _read(self, cell: str) -> str | None:
        if isinstance(cell, NumericCell):
            return _with_every_digit(cell)
        is_error_value = isinstance(cell, UnreadableCell) and cell.startswith("#")
        text = str(cell) if is_error_value else content(cell)
        _check_storable(text, _LONGEST_KEPT)
        return (without_escape(text) if self._is_delimited else text) or None


def _check_storable(text: str, max_length: int) -> None:
    if not is_storable(text):
        raise BadCell("holds a NUL or a lone surrogate; remove it")
    if len(text) > max_length:
        raise BadCell(f"is too long; use at most {max_length} characters")


def _with_every_digit(cell: NumericCell) -> str:
    """The number as it is displayed, unless its format hides some of its digits."""
    try:
        is_rounded = Decimal(cell.replace(",", "").removesuffix("%")) != cell.value
    except InvalidOperation:  # It is a mask such as 000-00-0000.
        is_rounded = False
    return f"{cell.value:f}{'%' * cell.is_percent}" if is_rounded else str(cell)
