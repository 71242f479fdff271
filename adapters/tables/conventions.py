"""Works out a column's convention from the whole file.

A convention is a decimal mark (dot or comma) or an order of day, month and year. A reading is what
a cell means under one convention: `6.125` has the readings 6.125 and 6125.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from adapters.tables.cells import trim
from adapters.tables.dates import ORDERS, date_readings
from adapters.tables.numbers import MARKS, number_readings
from adapters.tables.rows import data_cells
from adapters.tables.table import Table
from domain.formats.tables import Kind, ReadReport

# Rates and dates repeat, so remembering a few thousand cells saves most of the parsing.
MAX_CACHED_VALUES = 4096
# A whole column of cells that fit either mark, such as `250000` and `6.125`, one to a line.
_NO_EVIDENCE = re.compile(r"(?:(?:[1-9][0-9]{0,2}\.[0-9]{3}|[0-9]*+)\n)*+")
_PLAINLY_AN_AMOUNT = re.compile(r"-?(?:[0-9]{1,3}(?:[.,][0-9]{3})+|[0-9]{3,})([.,])[0-9]{2}")


def conventions_of(kind: Kind) -> frozenset[str]:
    return ORDERS if kind is Kind.DATE else MARKS


def readings_of(kind: Kind, text: str) -> Mapping[str, Any]:
    return date_readings(text) if kind is Kind.DATE else number_readings(text)


class ConventionFinder:
    """Settles a cell that has two readings, by going through the file for other evidence.

    That extra pass is made only when such a cell turns up, so most files are parsed once.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        # The number and date columns, by their position in a row.
        self._kinds = {
            position: column.kind
            for column, position in table.positions.items()
            if column.kind is not Kind.TEXT
        }

    def conventions(self, position: int) -> frozenset[str]:
        """The conventions that the column may be in. There are several if nothing settles it."""
        if self._kinds[position] is not Kind.DATE and self._surely_has_decimal_dots():
            return frozenset({"dot"})
        from_column = self._possible_by_position[position]
        # Either the column settles its own mark, or it holds dates, for which nothing else counts.
        if from_column != MARKS:
            return from_column
        if decimal := self._table.options.decimal:
            return frozenset({decimal})
        # A guessed column has a say only if no column that was found by its own name has one.
        guessed = {
            at
            for column, at in self._table.positions.items()
            if column.name in self._table.header.guessed
        }
        settled = {at: marks for at, marks in self._possible_by_position.items() if marks < MARKS}
        own = [marks for at, marks in settled.items() if at not in guessed]
        from_other_columns = frozenset().union(*(own or settled.values()))
        if not from_other_columns and self._unread_columns_have_decimal_commas:
            from_other_columns = frozenset({"comma"})
        if self._table.delimiter == ",":
            # A comma-delimited file nearly always has decimal dots. But if another column has
            # decimal commas, assuming the dot could be wrong by a factor of a thousand.
            return MARKS if "comma" in from_other_columns else frozenset({"dot"})
        return from_other_columns or MARKS

    def _surely_has_decimal_dots(self) -> bool:
        """Rates such as 6.125 never settle their mark, and this spares their file a second pass."""
        table = self._table
        default = table.options.decimal or ("dot" if table.delimiter == "," else None)
        return default == "dot" and not table.may_show_decimal_comma()

    @cached_property
    def _unread_columns_have_decimal_commas(self) -> bool:
        """Nothing is known of these columns, so only what is plainly an amount counts."""
        with closing(data_cells(self._table, ReadReport(), adds_up=lambda _: True)) as found:
            first_rows = next(found, None)
        wanted = set(self._table.positions.values())
        marks = {
            amount[1]
            for position, cells in enumerate(first_rows.columns if first_rows else ())
            if position not in wanted
            for cell in cells
            if type(cell) is str and (amount := _PLAINLY_AN_AMOUNT.fullmatch(trim(cell)))
        }
        return marks == {","}

    @cached_property
    def _possible_by_position(self) -> dict[int, frozenset[str]]:
        """Read rows until each column fits only one convention, or the file ends."""
        possible = {position: conventions_of(kind) for position, kind in self._kinds.items()}
        # Each column that still fits several, with the cells that have been tried in it.
        unsettled: dict[int, set[str]] = {position: set() for position in possible}
        # No value is converted here, so any row that may be a total is taken for one.
        with closing(data_cells(self._table, ReadReport(), adds_up=lambda _: True)) as found:
            for _, columns in found:
                for position, seen in list(unsettled.items()):
                    kind = self._kinds[position]
                    possible[position] = _narrowed(
                        possible[position], kind, columns[position], seen
                    )
                    if len(possible[position]) == 1:
                        del unsettled[position]
                if not unsettled:
                    break
        return possible


def _narrowed(
    possible: frozenset[str], kind: Kind, cells: Sequence[str], seen: set[str]
) -> frozenset[str]:
    """The conventions that are left after these cells. `seen` holds cells to pass over."""
    if seen.issuperset(cells) or _NO_EVIDENCE.fullmatch("\n".join(cells) + "\n"):
        return possible
    for cell in cells:
        # A workbook's numbers, plain digits and repeats give no evidence.
        if type(cell) is not str or cell.isdigit() or cell in seen:
            continue
        if len(seen) < MAX_CACHED_VALUES and len(cell) < 100:
            seen.add(cell)
        # A value that fits nothing is refused when the reader gets to it.
        possible = possible.intersection(readings_of(kind, trim(cell))) or possible
        if len(possible) == 1:
            break
    return possible
