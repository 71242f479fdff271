"""Works out a column's convention from the whole file.

A convention is a decimal mark (dot or comma) or an order of day, month and year. A reading is what
a cell means under one convention: `6.125` has the readings 6.125 and 6125.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from adapters.tables.cells import trim
from adapters.tables.dates import ORDERS, date_readings
from adapters.tables.header import Table
from adapters.tables.numbers import MARKS, number_readings
from adapters.tables.rows import data_rows
from domain.formats.tables import Column, DecimalMark, Kind, ReadReport

# Rates and dates repeat, so remembering a few thousand cells saves most of the parsing.
MAX_CACHED_VALUES = 4096


def conventions_of(kind: Kind) -> frozenset[str]:
    return ORDERS if kind is Kind.DATE else MARKS


def readings_of(kind: Kind, text: str) -> Mapping[str, Any]:
    return date_readings(text) if kind is Kind.DATE else number_readings(text)


class ConventionFinder:
    """Settles a cell that has two readings, by going through the file for other evidence.

    That extra pass is made only when such a cell turns up, so most files are parsed once.
    """

    def __init__(
        self, table: Table, columns: Sequence[Column], decimal: DecimalMark | None
    ) -> None:
        self._table = table
        self._columns = columns
        self._decimal = decimal
        # The number and date columns, by their position in a row.
        self._kinds = {
            position: column.kind
            for column, position in zip(columns, table.header.positions, strict=True)
            if position is not None and column.kind is not Kind.TEXT
        }

    def conventions(self, position: int) -> frozenset[str]:
        """The conventions that the column may be in. There are several if nothing settles it."""
        from_column = self._possible_by_position[position]
        # Either the column settles its own mark, or it holds dates, for which nothing else counts.
        if from_column != MARKS:
            return from_column
        if self._decimal:
            return frozenset({self._decimal})
        settled = [marks for marks in self._possible_by_position.values() if marks < MARKS]
        from_other_columns = frozenset().union(*settled)
        if self._table.delimiter == ",":
            # A comma-delimited file nearly always has decimal dots. But if another column has
            # decimal commas, assuming the dot could be wrong by a factor of a thousand.
            return MARKS if "comma" in from_other_columns else frozenset({"dot"})
        return from_other_columns or MARKS

    @cached_property
    def _possible_by_position(self) -> dict[int, frozenset[str]]:
        """Read rows until each column fits only one convention, or the file ends."""
        possible = {position: conventions_of(kind) for position, kind in self._kinds.items()}
        # Each column that still fits several, with the cells that have been tried in it.
        unsettled: list[tuple[int, set[str]]] = [(position, set()) for position in possible]
        with closing(data_rows(self._table, self._columns, ReadReport())) as rows:
            for _, cells in rows:
                for position, seen in unsettled:
                    cell = cells[position]
                    # A workbook's numbers, plain digits and repeats give no evidence.
                    if type(cell) is not str or cell.isdigit() or cell in seen:
                        continue
                    if len(seen) < MAX_CACHED_VALUES and len(cell) < 100:
                        seen.add(cell)
                    readings = readings_of(self._kinds[position], trim(cell))
                    # A value that fits nothing is refused when the reader gets to it.
                    if fitting := possible[position].intersection(readings):
                        possible[position] = fitting
                        if len(fitting) == 1:
                            unsettled = [entry for entry in unsettled if entry[0] != position]
                if not unsettled:
                    break
        return possible
