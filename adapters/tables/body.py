"""Picks out the data rows, and reports every line that it leaves."""

import re
from collections.abc import Sequence
from contextlib import closing

from adapters.tables.cells import Rows, trim
from adapters.tables.header import Table, as_header, name_key
from adapters.tables.remarks import is_note, is_ordinary, is_total
from domain.errors import InvalidInput
from domain.formats.tables import MAX_REPORTED_SKIPS, Column, Kind, ReadReport, Skipped

_SPLIT_NUMBER = re.compile(r"[^0-9]*[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?")
_TOTAL = "totals row"


def data_rows(table: Table, columns: Sequence[Column], report: ReadReport) -> Rows:
    """Every row yielded has a cell for each of the header's names."""
    layout = _Layout(table, columns, report)
    start, width, key = table.header.line, layout.width, layout.key
    names = {name.lower() for name in table.header.names}
    total_line = None
    if start > 1:
        _skip(report, 1, start - 1, "above the header")
    with closing(table.rows()) as rows:
        for line, cells in rows:
            if line <= start:
                continue
            ordinary = (
                len(cells) == width
                and is_ordinary(cells[key])
                and cells[key].lower() not in names
                and (key == 0 or is_ordinary(cells[0]))
            )
            if not ordinary:
                trimmed = [trim(cell) for cell in cells]
                if reason := layout.reason_to_skip(line, trimmed):
                    if reason == _TOTAL and not any("sub" in cell.lower() for cell in trimmed):
                        total_line = total_line or line
                    _skip(report, line, line + sum(cell.count("\n") for cell in cells), reason)
                    continue
                layout.fit(line, cells, trimmed)
            if total_line:
                raise InvalidInput(
                    f"Row {total_line} looks like a totals row, but row {line} below it does not; "
                    "remove whichever is not data"
                )
            layout.first_length = layout.first_length or len(cells)
            yield line, cells


def _skip(report: ReadReport, first: int, last: int, reason: str) -> None:
    report.skipped_lines += last - first + 1
    previous = report.skipped[-1] if report.skipped else None
    if previous and previous.reason == reason and previous.last_line == first - 1:
        report.skipped[-1] = Skipped(previous.first_line, last, reason)
    elif len(report.skipped) < MAX_REPORTED_SKIPS:
        report.skipped.append(Skipped(first, last, reason))


class _Layout:
    """What the header says about the shape of a row."""

    def __init__(self, table: Table, columns: Sequence[Column], report: ReadReport) -> None:
        self._header = header = table.header
        self._delimiter = table.delimiter
        self._columns = columns
        self._ignored = report.ignored_columns
        self._placed = [
            (column, at)
            for column, at in zip(columns, header.positions, strict=True)
            if at is not None
        ]
        self._keys = {name_key(header.names[at]) for _, at in self._placed}
        self._unnamed: set[int] = set()
        self.width = max(at for at, name in enumerate(header.names) if name) + 1
        self.key = min(self._placed, key=lambda p: (not p[0].required, p[0].kind.value))[1]
        self.first_length = 0
        self._ignored.extend(
            name for at, name in enumerate(header.names) if name and at not in header.positions
        )

    def reason_to_skip(self, line: int, cells: list[str]) -> str | None:
        if not any(cells):
            return "blank"
        if self.key < len(cells) and name_key(cells[self.key]) in self._keys:
            again = as_header(line, cells, self._columns)
            if again.matches == self._header.matches:
                return "repeated header"
            if again.complete and again.found > 1:
                raise InvalidInput(
                    f"Row {line} is a second header with other columns; keep one table to a file"
                )
        if is_total(cells, self._placed):
            return _TOTAL
        return "note" if is_note(cells, self._placed) else None

    def fit(self, line: int, cells: list[str], trimmed: list[str]) -> None:
        """Only in a workbook is a cell's place sure. In text, a wrong count may be a shift."""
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
        for at in range(self.width, len(trimmed)):
            if trimmed[at] and at not in self._unnamed:
                self._unnamed.add(at)
                self._ignored.append(f"column {at + 1}")

    def _may_be_shifted(self, cells: list[str], expected: int) -> bool:
        if any(cells[expected:]) or self.first_length not in (0, len(cells)):
            return True
        # The first row has no other to be compared with.
        return (
            not self.first_length
            and self._delimiter == ","
            and any(
                column.kind is Kind.DECIMAL and _SPLIT_NUMBER.fullmatch(",".join(cells[at:][:2]))
                for column, at in self._placed
            )
        )
