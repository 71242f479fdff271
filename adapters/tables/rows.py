"""Picks out the data rows below the header, and reports every line that it skips."""

import re
from collections.abc import Sequence
from contextlib import closing

from adapters.tables.cells import Rows, trim
from adapters.tables.header import Table, as_header, comparable_name
from adapters.tables.notes_and_totals import is_note, is_plainly_data, is_total
from domain.errors import InvalidInput
from domain.formats.tables import MAX_REPORTED_SKIPS, Column, Kind, ReadReport, Skipped

# A number such as 1,234.50, which an unquoted thousands separator splits into two cells.
_SPLIT_NUMBER = re.compile(r"[^0-9]*[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?")
_TOTALS_ROW = "totals row"


def data_rows(table: Table, columns: Sequence[Column], report: ReadReport) -> Rows:
    """Yield the rows that hold data. Each has a cell for every name in the header.

    Raise InvalidInput for a row whose values may be in the wrong columns, and for data below a
    totals row.
    """
    layout = _RowLayout(table, columns, report)
    header_line = table.header.line
    width = layout.width
    key = layout.key_position
    header_names = {name.lower() for name in table.header.names}
    # The line of the first totals row that is not a subtotal. No data may follow it.
    total_line = None
    if header_line > 1:
        _report_skip(report, 1, header_line - 1, "above the header")
    with closing(table.rows()) as rows:
        for line, cells in rows:
            if line <= header_line:
                continue
            # Most rows pass this cheap test, and are spared the search for notes and totals.
            ordinary = (
                len(cells) == width
                and is_plainly_data(cells[key])
                and cells[key].lower() not in header_names
                and (key == 0 or is_plainly_data(cells[0]))
            )
            if not ordinary:
                trimmed = [trim(cell) for cell in cells]
                if reason := layout.reason_to_skip(line, trimmed):
                    if reason == _TOTALS_ROW and not _is_subtotal(trimmed):
                        total_line = total_line or line
                    last_line = line + sum(cell.count("\n") for cell in cells)
                    _report_skip(report, line, last_line, reason)
                    continue
                layout.check_width(line, cells, trimmed)
            if total_line:
                raise InvalidInput(
                    f"Row {total_line} looks like a totals row, but row {line} below it does not; "
                    "remove whichever is not data"
                )
            layout.first_row_length = layout.first_row_length or len(cells)
            yield line, cells


def _is_subtotal(cells: list[str]) -> bool:
    return any("sub" in cell.lower() for cell in cells)


def _report_skip(report: ReadReport, first: int, last: int, reason: str) -> None:
    """Add these lines to the report, merged with the previous entry if they continue it."""
    report.skipped_lines += last - first + 1
    previous = report.skipped[-1] if report.skipped else None
    if previous and previous.reason == reason and previous.last_line == first - 1:
        report.skipped[-1] = Skipped(previous.first_line, last, reason)
    elif len(report.skipped) < MAX_REPORTED_SKIPS:
        report.skipped.append(Skipped(first, last, reason))


class _RowLayout:
    """Compares a row with the header, to decide whether to skip it, accept it or refuse it."""

    def __init__(self, table: Table, columns: Sequence[Column], report: ReadReport) -> None:
        self._header = header = table.header
        self._delimiter = table.delimiter
        self._columns = columns
        self._ignored_columns = report.ignored_columns
        # Each wanted column that the file has, with its position in a row.
        self._column_positions = [
            (column, position)
            for column, position in zip(columns, header.positions, strict=True)
            if position is not None
        ]
        self._wanted_names = {
            comparable_name(header.names[position]) for _, position in self._column_positions
        }
        # Positions past the header's last name that hold data, and are already in the report.
        self._reported_unnamed: set[int] = set()
        # The number of cells up to and including the header's last name.
        self.width = max(position for position, name in enumerate(header.names) if name) + 1
        # The cell that best tells data from other rows: a required column if any, text if possible.
        _, self.key_position = min(
            self._column_positions, key=lambda pair: (not pair[0].required, pair[0].kind.value)
        )
        # The number of cells in the first data row, or 0 until that row has been read.
        self.first_row_length = 0
        self._ignored_columns.extend(
            name
            for position, name in enumerate(header.names)
            if name and position not in header.positions
        )

    def reason_to_skip(self, line: int, cells: list[str]) -> str | None:
        """Why the row is not data, in words for the report, or None if it is data."""
        if not any(cells):
            return "blank"
        if (
            self.key_position < len(cells)
            and comparable_name(cells[self.key_position]) in self._wanted_names
        ):
            other_header = as_header(line, cells, self._columns)
            if other_header.matches == self._header.matches:
                return "repeated header"
            if other_header.complete and other_header.found > 1:
                raise InvalidInput(
                    f"Row {line} is a second header with other columns; keep one table to a file"
                )
        if is_total(cells, self._column_positions):
            return _TOTALS_ROW
        return "note" if is_note(cells, self._column_positions) else None

    def check_width(self, line: int, cells: list[str], trimmed: list[str]) -> None:
        """Pad a workbook's short row, and refuse a text row with too few or too many cells.

        In a workbook every cell has a fixed column. In text, a wrong count may mean that the values
        have shifted into their neighbours' columns.
        """
        expected = len(self._header.names)
        if self._delimiter is None:
            cells.extend([""] * (self.width - len(cells)))
        elif len(cells) < self.width:
            raise InvalidInput(
                f"Row {line} is cut off: it has {len(cells)} of the header's {self.width} cells; "
                "complete or remove it"
            )
        elif len(cells) > expected and self._may_be_shifted(trimmed, expected):
            raise InvalidInput(
                f"Row {line} has {len(cells)} cells but the header has {expected}; "
                f"put quotes around any cell that holds {self._delimiter!r}"
            )
        for position in range(self.width, len(trimmed)):
            if trimmed[position] and position not in self._reported_unnamed:
                self._reported_unnamed.add(position)
                self._ignored_columns.append(f"column {position + 1}")

    def _may_be_shifted(self, cells: list[str], expected: int) -> bool:
        """Whether a row's extra cells may come from an unquoted delimiter.

        They are harmless if they are empty and the first row had as many.
        """
        if any(cells[expected:]) or self.first_row_length not in (0, len(cells)):
            return True
        if self.first_row_length or self._delimiter != ",":
            return False
        # The first row has no other to be compared with, so look for a number split at its comma.
        return any(
            column.kind is Kind.DECIMAL
            and _SPLIT_NUMBER.fullmatch(",".join(cells[position : position + 2]))
            for column, position in self._column_positions
        )
