"""Refuses a text row whose number of cells shows that its values may be in the wrong columns."""

import re
from itertools import pairwise

from adapters.tables.table import Table
from domain.errors import InvalidInput
from domain.formats.tables import Kind, ReadReport

# A number such as 1,234.50, which an unquoted thousands separator splits into two cells.
_SPLIT_NUMBER = re.compile(r"[^0-9]*[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?")


class RowWidth:
    """Compares each data row's number of cells with the header's."""

    def __init__(self, table: Table, report: ReadReport) -> None:
        self._table = table
        self._ignored_columns = report.ignored_columns
        # Positions past the header's last name that hold data, and are already in the report.
        self._reported_unnamed: set[int] = set()
        # The number of cells in the first data row, or 0 until that row has been read.
        self.first_row_length = 0

    def check(self, line: int, cells: list[str]) -> None:
        """`cells` are trimmed. In a workbook every cell has a fixed column, so any number does."""
        width, delimiter = self._table.width, self._table.delimiter
        expected = len(self._table.header.names)
        if delimiter is not None and len(cells) < width:
            raise InvalidInput(
                f"Row {line} is cut off: it has {len(cells)} of the header's {width} cells; "
                f"complete it, or end the table above it with {last_row_flag(line)}"
            )
        if delimiter is not None and len(cells) > expected and self._may_be_shifted(cells):
            raise InvalidInput(
                f"Row {line} has {len(cells)} cells but the header has {expected}; "
                f"put quotes around any cell that holds {delimiter!r}"
            )
        for position in range(width, len(cells)):
            if cells[position] and position not in self._reported_unnamed:
                self._reported_unnamed.add(position)
                self._ignored_columns.append(f"column {position + 1}")

    def _may_be_shifted(self, cells: list[str]) -> bool:
        """Whether a row's extra cells may come from an unquoted delimiter.

        They are harmless if they are empty and the first row had as many.
        """
        if any(cells[len(self._table.header.names) :]):
            return True
        # A value that was split leaves two filled cells side by side.
        if not any(left and right for left, right in pairwise(cells)):
            return False
        if self.first_row_length:
            return self.first_row_length != len(cells)
        # The first row has no other to be compared with, so look for a number split at its comma.
        return self._table.delimiter == "," and any(
            column.kind is Kind.DECIMAL
            and _SPLIT_NUMBER.fullmatch(",".join(cells[position : position + 2]))
            for column, position in self._table.positions.items()
        )


def last_row_flag(first_unwanted_line: int) -> str:
    line = first_unwanted_line - 1
    return f"--last-row {line} (?lastRow={line} in an upload)"
