"""Turns the cells of one column into its values."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from adapters.tables.cells import BadCell, NumericCell, UnreadableCell, is_not_available, trim
from adapters.tables.conventions import (
    MAX_CACHED_VALUES,
    ConventionFinder,
    conventions_of,
    readings_of,
)
from adapters.tables.numbers import whole_number, within_limits
from domain.formats.tables import Column, Kind
from domain.formats.text import is_storable

_DOT = frozenset({"dot"})
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,18}(?:\.[0-9]{1,30})?").fullmatch
# Exporters write ="007" to make Excel keep the leading zeros.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
# What a spreadsheet makes of a long numeric id, such as 1.23457E+11. The digits are lost.
_ROUNDED_BY_SPREADSHEET = re.compile(r"[1-9](?:[.,][0-9]+)?E\+[0-9]{2}")
# These become plain spaces. They look the same, so nobody could type a key that held one.
_NO_BREAK_SPACE = re.compile("[\xa0\u202f]")
_CONTROL = re.compile(r"[\x01-\x1f\x7f]")
_SPREADSHEET_DIGITS = 15
_REQUIRED = "is required; fill it in or remove the row"


def value_reader(column: Column, position: int, finder: ConventionFinder) -> Callable[[str], Any]:
    """Return the function that converts this column's cells. It raises BadCell."""
    if column.kind is Kind.TEXT:
        return _TextColumn(column).read
    return _NumberOrDateColumn(column, position, finder).read


def _content(cell: str) -> str:
    """The cell's text, trimmed and unwrapped. Raise BadCell if it is unreadable."""
    text = trim(cell)
    if isinstance(cell, UnreadableCell):
        if is_not_available(text):
            return ""
        raise BadCell(cell.cause)
    kept = _KEPT_AS_TEXT.fullmatch(text)
    return trim(kept[1]) if kept else text


class _TextColumn:
    def __init__(self, column: Column) -> None:
        self._required = column.required
        self._max_length = column.max_length

    def read(self, cell: str) -> str | None:
        # Most cells are plain text that needs none of the checks below.
        if type(cell) is str and cell.isprintable() and "E+" not in cell and "=" not in cell:
            text = cell.strip()
            if 0 < len(text) <= self._max_length:
                return text
        text = _NO_BREAK_SPACE.sub(" ", _content(cell))
        if not text:
            if self._required:
                raise BadCell(_REQUIRED)
            return None
        if not is_storable(text):
            raise BadCell("holds a NUL or a lone surrogate; remove it")
        if len(text) > self._max_length:
            raise BadCell(f"is too long; use at most {self._max_length} characters")
        if self._required and _CONTROL.search(text):
            raise BadCell("holds a line break or control character; remove it or a stray quote")
        if _ROUNDED_BY_SPREADSHEET.fullmatch(text) or (
            isinstance(cell, NumericCell) and cell.value.adjusted() >= _SPREADSHEET_DIGITS
        ):
            raise BadCell("was rounded by a spreadsheet; format the column as text and re-enter it")
        return text


class _NumberOrDateColumn:
    """Converts one column's numbers or dates, and holds them all to one convention.

    Each value rules out the conventions that it does not fit. `conventions.py` explains the terms.
    """

    def __init__(self, column: Column, position: int, finder: ConventionFinder) -> None:
        self._kind = column.kind
        self._required = column.required
        self._position = position
        self._finder = finder
        # The conventions that fit every value so far.
        self._possible = conventions_of(column.kind)
        # True once this is known to be a decimal column whose mark is the dot.
        self._is_dot_decimal = False
        # Converts a cell of digits alone, which means the same under either mark. None for dates.
        self._from_digits = {Kind.DECIMAL: Decimal, Kind.INTEGER: int}.get(column.kind)
        # The values of cells that have been converted before, by their text.
        self._cache: dict[str, Any] = {}

    def read(self, cell: str) -> Any:
        # A NumericCell or an UnreadableCell holds more than its text, so it takes no shortcut.
        if type(cell) is not str:
            return self._convert(cell)
        if self._is_dot_decimal and _PLAIN_DECIMAL(cell):
            return Decimal(cell)
        if self._from_digits and cell.isdigit() and len(cell) < 10 and cell.isascii():
            return self._from_digits(cell)
        if cell in self._cache:
            return self._cache[cell]
        value = self._convert(cell)
        if len(self._cache) < MAX_CACHED_VALUES and len(cell) < 100:
            self._cache[cell] = value
        return value

    def _convert(self, cell: str) -> Any:
        if isinstance(cell, NumericCell) and self._kind is Kind.DATE:
            # A date can be typed as a number, such as 20240202.
            value = self._single_reading(f"{cell.value:f}")
        elif isinstance(cell, NumericCell):
            value = cell.value
        else:
            text = _content(cell)
            if not text or is_not_available(text):
                if self._required:
                    raise BadCell(f"is no value, but one {_REQUIRED}" if text else _REQUIRED)
                return None
            value = self._single_reading(text)
        if self._kind is Kind.DATE:
            return value
        number = within_limits(value)
        return whole_number(number) if self._kind is Kind.INTEGER else number

    def _single_reading(self, text: str) -> Any:
        """Return the text's one possible value. Raise BadCell if it has none, or several."""
        is_date = self._kind is Kind.DATE
        readings = readings_of(self._kind, text)
        if not readings:
            raise BadCell(
                "is not a date; write it as yyyy-MM-dd, with no time of day"
                if is_date
                else "is not a number; write it like 1234.56"
            )
        fitting = self._possible.intersection(readings)
        if len({readings[convention] for convention in fitting}) > 1:
            fitting &= self._finder.conventions(self._position)
        values = sorted({readings[convention] for convention in fitting})
        if not values:
            raise BadCell(
                "orders day and month unlike other rows; write the dates as yyyy-MM-dd"
                if is_date
                else "has a decimal mark unlike other rows; use one mark for the whole column"
            )
        if len(values) > 1:
            fix = (
                "write the dates as yyyy-MM-dd"
                if is_date
                else "give the decimal mark, dot or comma, with --decimal (?decimal= in an upload)"
            )
            raise BadCell(f"could be {' or '.join(map(str, values))}; {fix}")
        self._possible = fitting
        self._is_dot_decimal = self._kind is Kind.DECIMAL and fitting == _DOT
        return values[0]
