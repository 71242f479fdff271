"""Turns the cells of a number or date column into its values, as plain text."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from adapters.tables.cells import (
    BadCell,
    NumericCell,
    convert_each,
    is_not_available,
    is_plain_text,
    quote,
)
from adapters.tables.conventions import (
    MAX_CACHED_VALUES,
    ConventionFinder,
    conventions_of,
    readings_of,
)
from adapters.tables.numbers import whole_number, within_limits
from adapters.tables.percents import PercentCheck
from adapters.tables.table import Table
from adapters.tables.text_values import REQUIRED, content
from domain.formats.tables import Column, Kind

# Each of these matches a whole column of cells that can be stored as they are, one to a line.
_INTEGERS = re.compile(r"(?:[0-9]{0,9}+\n)*+")
_WHOLE_AMOUNTS = re.compile(r"(?:[0-9]{0,18}+\n)*+")
_DOT_DECIMALS = re.compile(r"(?:(?:-?[0-9]{1,18}+(?:\.[0-9]{1,30}+)?)?\n)*+")
_COMMA_DECIMALS = re.compile(r"(?:(?:-?[0-9]{1,18}+(?:,[0-9]{1,30}+)?)?\n)*+")
_PLAIN_BY_MARKS = {frozenset({"dot"}): _DOT_DECIMALS, frozenset({"comma"}): _COMMA_DECIMALS}
_SCALE = re.compile(r"\b(?:000s?|thousands?|[mb]illions?|bps|mm|mn|bn|mio|mrd|tsd)\b", re.I)
_FRACTION = re.compile(r"\n(-?0+[.,]0*[1-9][0-9]*)\n")
# A number of at most this many characters is within the limits on both sides of the point.
_ALWAYS_WITHIN_LIMITS = 18


class NumberOrDateColumn:
    """Converts one column's numbers or dates, and holds them all to one convention.

    Each value rules out the conventions that it does not fit. `conventions.py` explains the terms.
    """

    def __init__(self, column: Column, table: Table, finder: ConventionFinder) -> None:
        self._column = column
        self._kind = column.kind
        self._position = table.positions[column]
        self._finder = finder
        self._date_order = table.options.dates if column.kind is Kind.DATE else None
        # Percentages show that a guess was wrong, since the column is not one for percentages.
        is_guessed_amount = column.name in table.header.guessed and not column.is_percent
        self._refuses_percents = column.refuses_percents or is_guessed_amount
        self._header = table.header.names[self._position]
        self._has_upper_bounds = False
        # The conventions that fit every value so far.
        self._possible = conventions_of(column.kind)
        if self._date_order:
            self._possible = frozenset({self._date_order})
        # The values of cells that have been converted before, by their text.
        self._cache: dict[str, str | None] = {}
        self.percents = PercentCheck(column)

    def read_all(self, cells: Sequence[str]) -> Sequence[str | None]:
        if not is_plain_text(cells):
            return self._read_workbook_cells(cells)
        if (plain := self._as_written(cells)) is not None:
            return plain
        distinct = list(dict.fromkeys(cells))
        values = dict(zip(distinct, convert_each(self._read, distinct), strict=True))
        if list(values.values()) == distinct:
            return cells
        return list(map(values.__getitem__, cells))

    def notes(self) -> Iterator[str]:
        """What the file's sender should know about the values that were read."""
        name = self._column.name
        if self.percents.has_only_tiny_rates:
            yield (
                f"Every {name} is below 1, and is stored as written. If they are fractions, write "
                "them as percentages, such as 6.125."
            )
        if self._has_upper_bounds:
            yield f"{name} is blank where the file gives only a bound, such as <0.01%."
        if _SCALE.search(self._header):
            yield f"{quote(self._header)} names a scale, but {name} is stored as written."
        if self.percents.has_signs and not self._column.is_percent:
            yield f"{name} has percent signs, and is stored as written without them."

    def _read_workbook_cells(self, cells: Sequence[str]) -> Sequence[str | None]:
        # A workbook's reader gives the same object for each repeat of a number. Equal text is not
        # enough, because two cells can display the same and hold different values.
        distinct = dict(zip(map(id, cells), cells, strict=True))
        values = dict(zip(distinct, convert_each(self._read, distinct.values()), strict=True))
        return list(map(values.__getitem__, map(id, cells)))

    def _read(self, cell: str) -> str | None:
        # A NumericCell or an UnreadableCell holds more than its text, so it is never cached.
        if type(cell) is not str:
            return self._convert(cell)
        if cell in self._cache:
            return self._cache[cell]
        value = self._convert(cell)
        if len(self._cache) < MAX_CACHED_VALUES and len(cell) < 100:
            self._cache[cell] = value
        return value

    def _as_written(self, cells: Sequence[str]) -> Sequence[str | None] | None:
        """The values, if every cell is a plain number under the column's mark or is blank."""
        # Each rate is checked for its size. There are few different ones, so that costs little.
        if self._kind is Kind.DATE or self._column.is_rate:
            return None
        pattern = _PLAIN_BY_MARKS.get(self._possible, _WHOLE_AMOUNTS)
        if self._kind is Kind.INTEGER:
            pattern = _INTEGERS
        joined = "\n" + "\n".join(cells) + "\n"
        if not pattern.fullmatch(joined) or joined.count("\n") != len(cells) + 1:
            return None
        has_blank = "\n\n" in joined
        if has_blank and self._column.required:
            return None
        if ("\n0" in joined or "\n-" in joined) and (fraction := _FRACTION.search(joined)):
            # The check for mixed percents needs one example.
            convert_each(self._read, [cells[cells.index(fraction[1])]])
        if pattern is _COMMA_DECIMALS:
            cells = joined[1:-1].replace(",", ".").split("\n")
        return [cell or None for cell in cells] if has_blank else cells

    def _convert(self, cell: str) -> str | None:
        if isinstance(cell, NumericCell):
            has_percent_sign = cell.is_percent or cell.endswith("%")
            # A date can be typed as a number, such as 20240202.
            is_date = self._kind is Kind.DATE
            value = self._single_reading(f"{cell.value:f}") if is_date else cell.value
        else:
            text = content(cell)
            if not text or is_not_available(text):
                if self._column.required:
                    raise BadCell(f"is no value, but one {REQUIRED}" if text else REQUIRED)
                return None
            if self._is_only_an_upper_bound(text):
                self._has_upper_bounds = True
                return None
            has_percent_sign = "%" in text
            value = self._single_reading(text)
        if self._kind is Kind.DATE:
            return str(value)
        if has_percent_sign and self._refuses_percents:
            raise BadCell("is a percentage; give an amount, or name the right header with --column")
        written = str(value)
        if len(written) > _ALWAYS_WITHIN_LIMITS or "E" in written:
            written = f"{within_limits(value):f}"
        if self._kind is Kind.INTEGER:
            return str(whole_number(value))
        if has_percent_sign or self._column.is_rate or -1 < value < 1:
            self.percents.see(value, has_sign=has_percent_sign)
        return written

    def _is_only_an_upper_bound(self, text: str) -> bool:
        """Funds write `<0.01%` for a weight that is too small to show."""
        is_optional_percent = self._column.is_percent and not self._column.required
        return is_optional_percent and text[0] == "<" and bool(readings_of(self._kind, text[1:]))

    def _single_reading(self, text: str) -> Any:
        """Return the text's one possible value. Raise BadCell if it has none, or several."""
        is_date = self._kind is Kind.DATE
        readings = readings_of(self._kind, text)
        if not readings:
            raise BadCell(
                "is not a date; write a day that exists as yyyy-MM-dd, with no time of day"
                if is_date
                else "is not a number; write it like 1234.56"
            )
        fitting = self._possible.intersection(readings)
        if len({readings[convention] for convention in fitting}) > 1:
            fitting &= self._finder.conventions(self._position)
        values = sorted({readings[convention] for convention in fitting})
        if not values and self._date_order:
            raise BadCell(f"is not in the order {self._date_order}, which --dates gives")
        if not values:
            raise BadCell(
                "orders day and month unlike other rows; write the dates as yyyy-MM-dd"
                if is_date
                else "has a decimal mark unlike other rows; use one mark for the whole column"
            )
        if len(values) > 1:
            fix = (
                "give the order, dmy or mdy, with --dates (?dates= in an upload), or write the "
                "dates as yyyy-MM-dd"
                if is_date
                else "give the decimal mark, dot or comma, with --decimal (?decimal= in an upload)"
            )
            raise BadCell(f"could be {' or '.join(map(str, values))}; {fix}")
        self._possible = fitting
        return values[0]
