"""Turns the cells of one column into its values."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from adapters.tables.cells import BadCell, Faulty, Number, is_not_available, trim
from adapters.tables.conventions import REMEMBERED_VALUES, Judge, conventions_of, readings_of
from adapters.tables.numbers import bounded, whole_number
from domain.formats.tables import Column, Kind
from domain.formats.text import is_storable

_DOT = frozenset({"dot"})
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,18}(?:\.[0-9]{1,30})?").fullmatch
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exporters make Excel keep leading zeros
_SHORTENED = re.compile(r"[1-9](?:[.,][0-9]+)?E\+[0-9]{2}")
# It looks like a space, so nobody could type the key that holds one.
_NO_BREAK_SPACE = re.compile("[\xa0\u202f]")
_CONTROL = re.compile(r"[\x01-\x1f\x7f]")
_SPREADSHEET_DIGITS = 15
_REQUIRED = "is required; fill it in or remove the row"


def value_reader(column: Column, position: int, judge: Judge) -> Callable[[str], Any]:
    if column.kind is Kind.TEXT:
        return _TextColumn(column).read
    return _TypedColumn(column, position, judge).read


def _content(cell: str) -> str:
    text = trim(cell)
    if isinstance(cell, Faulty):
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
        if _SHORTENED.fullmatch(text) or (
            isinstance(cell, Number) and cell.value.adjusted() >= _SPREADSHEET_DIGITS
        ):
            raise BadCell("was rounded by a spreadsheet; format the column as text and re-enter it")
        return text


class _TypedColumn:
    """Narrows the conventions that the column may be in as its values go by."""

    def __init__(self, column: Column, position: int, judge: Judge) -> None:
        self._kind = column.kind
        self._required = column.required
        self._position = position
        self._judge = judge
        self._possible = conventions_of(column.kind)
        self._dot_decimal = False
        self._from_digits = {Kind.DECIMAL: Decimal, Kind.INTEGER: int}.get(column.kind)
        self._known: dict[str, Any] = {}

    def read(self, cell: str) -> Any:
        if type(cell) is not str:
            return self._value(cell)
        if self._dot_decimal and _PLAIN_DECIMAL(cell):
            return Decimal(cell)
        if self._from_digits and cell.isdigit() and len(cell) < 10 and cell.isascii():
            return self._from_digits(cell)
        if cell in self._known:
            return self._known[cell]
        value = self._value(cell)
        if len(self._known) < REMEMBERED_VALUES and len(cell) < 100:
            self._known[cell] = value
        return value

    def _value(self, cell: str) -> Any:
        if isinstance(cell, Number):
            value = self._reading(f"{cell.value:f}") if self._kind is Kind.DATE else cell.value
        else:
            text = _content(cell)
            if not text or is_not_available(text):
                if self._required:
                    raise BadCell(f"is no value, but one {_REQUIRED}" if text else _REQUIRED)
                return None
            value = self._reading(text)
        if self._kind is Kind.DATE:
            return value
        return whole_number(bounded(value)) if self._kind is Kind.INTEGER else bounded(value)

    def _reading(self, text: str) -> Any:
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
            fitting &= self._judge.conventions(self._position)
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
        self._dot_decimal = self._kind is Kind.DECIMAL and fitting == _DOT
        return values[0]
