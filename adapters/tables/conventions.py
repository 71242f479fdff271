"""Judges a column's decimal mark, or its order of day and month, from the whole file."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from adapters.tables.body import data_rows
from adapters.tables.cells import trim
from adapters.tables.dates import ORDERS, date_readings
from adapters.tables.header import Table
from adapters.tables.numbers import MARKS, number_readings
from domain.formats.tables import Column, DecimalMark, Kind, ReadReport

REMEMBERED_VALUES = 4096  # rates and dates repeat, so a few spare most of the parsing


def conventions_of(kind: Kind) -> frozenset[str]:
    return ORDERS if kind is Kind.DATE else MARKS


def readings_of(kind: Kind, text: str) -> Mapping[str, Any]:
    return date_readings(text) if kind is Kind.DATE else number_readings(text)


class Judge:
    """Asked only about a value that fits two readings, so most files are parsed once."""

    def __init__(
        self, table: Table, columns: Sequence[Column], decimal: DecimalMark | None
    ) -> None:
        self._table = table
        self._columns = columns
        self._decimal = decimal
        self._kinds = {
            position: column.kind
            for column, position in zip(columns, table.header.positions, strict=True)
            if position is not None and column.kind is not Kind.TEXT
        }

    def conventions(self, position: int) -> frozenset[str]:
        """What the column may be written in. More than one if nothing settles it."""
        own = self._evidence[position]
        if own != MARKS:
            return own
        if self._decimal:
            return frozenset({self._decimal})
        shown = frozenset().union(*(marks for marks in self._evidence.values() if marks < MARKS))
        if self._table.delimiter == ",":
            # Beside decimal commas, taking the dot could be wrong by a factor of a thousand.
            return MARKS if "comma" in shown else frozenset({"dot"})
        return shown or MARKS

    @cached_property
    def _evidence(self) -> dict[int, frozenset[str]]:
        possible = {position: conventions_of(kind) for position, kind in self._kinds.items()}
        unsettled: list[tuple[int, set[str]]] = [(position, set()) for position in possible]
        with closing(data_rows(self._table, self._columns, ReadReport())) as rows:
            for _, cells in rows:
                for position, seen in unsettled:
                    cell = cells[position]
                    if type(cell) is not str or cell.isdigit() or cell in seen:
                        continue
                    if len(seen) < REMEMBERED_VALUES and len(cell) < 100:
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
