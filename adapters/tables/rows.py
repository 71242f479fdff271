"""Picks out the data rows below the header, and reports every line that it skips."""

import re
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from itertools import zip_longest
from typing import NamedTuple

from adapters.tables.cells import CellRefused, Chunk, trim
from adapters.tables.header import as_header
from adapters.tables.names import comparable_name
from adapters.tables.notes import is_heading, is_note
from adapters.tables.row_width import RowWidth, last_row_flag
from adapters.tables.table import Table
from adapters.tables.totals import (
    TotalsLabel,
    has_only_figures,
    has_totals_word,
    is_holding,
    totals_label,
)
from domain.errors import InvalidInput
from domain.formats.tables import MAX_REPORTED_SKIPS, ReadReport, Skipped

# No note or totals row has a key that is one word with a digit in it. This matches a whole column
# of such keys, each with a line break after it.
_IDS = re.compile(r"(?:(?:[A-Za-z][A-Za-z_./^-]*+)?+[0-9][0-9A-Za-z_./^-]*+\n)*+")
_DIGIT = re.compile("[0-9]")
_ONE_WORD = re.compile(r"[^\W_][\w./^-]*")

# Says whether a row's figures are the sums of the rows that have been yielded so far.
AddsUp = Callable[[list[str]], bool]


class DataCells(NamedTuple):
    """The cells of some data rows, by their position in a row and then by row."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]


def data_cells(
    table: Table, report: ReadReport, adds_up: AddsUp
) -> Generator[DataCells, None, None]:
    """Yield the rows that hold data, with a cell for every name in the header.

    Raise InvalidInput for a row whose values may be in the wrong columns, and for data below a
    totals row.
    """
    picker = _RowPicker(table, report, adds_up)
    header_line, last_row = table.header.line, table.options.last_row
    if last_row is not None and last_row < header_line:
        raise InvalidInput(f"The last row, {last_row}, is above the header in row {header_line}")
    if header_line > 1:
        picker.skip(1, header_line - 1, "above the header")
    with closing(table.chunks()) as chunks:
        for lines, rows in chunks:
            start = bisect_right(lines, header_line)
            end = len(lines) if last_row is None else bisect_right(lines, last_row)
            if start < end:
                yield from picker.pick(Chunk(lines[start:end], rows[start:end]))
            if end < len(lines):
                report.notes.append(f"Nothing below row {last_row} was read.")
                return


class _RowPicker:
    """Decides for each row whether to skip it, accept it or refuse the file."""

    def __init__(self, table: Table, report: ReadReport, adds_up: AddsUp) -> None:
        self._table = table
        self._report = report
        self._adds_up = adds_up
        self._width = RowWidth(table, report)
        self._key_position = table.positions[table.key]
        self._header_names = {name.lower() for name in table.header.names}
        self._wanted_names = {
            comparable_name(table.header.names[position]) for position in table.positions.values()
        }
        # A workbook leaves out its empty rows, so they show as a gap after this line.
        self._previous_line = table.header.line
        self._previous_data: Sequence[str] = ()
        self._data_rows = 0
        # The line of the first totals row that is not a subtotal. No data may follow it.
        self._total_line: int | None = None
        # True from a subtotal until the next data row, for the averages that follow a subtotal.
        self._is_after_subtotal = False

    def pick(self, chunk: Chunk) -> Iterator[DataCells]:
        """Check the chunk a column at a time, and only if that leaves doubt, a row at a time."""
        if self._has_even_rows(chunk):
            columns = list(zip(*chunk.rows, strict=True))
            if self._is_all_data(columns):
                self._previous_line = chunk.lines[-1]
                self._accept(chunk.lines[0], chunk.rows[-1], count=len(chunk.lines))
                yield DataCells(chunk.lines, columns)
                return
        yield from self._pick_by_row(chunk)

    def skip(self, first: int, last: int, reason: str) -> None:
        """Add these lines to the report, merged with the previous entry if they continue it."""
        report = self._report
        report.skipped_lines += last - first + 1
        previous = report.skipped[-1] if report.skipped else None
        if previous and previous.reason == reason and previous.last_line == first - 1:
            report.skipped[-1] = Skipped(previous.first_line, last, reason)
        elif len(report.skipped) < MAX_REPORTED_SKIPS:
            report.skipped.append(Skipped(first, last, reason))

    def _has_even_rows(self, chunk: Chunk) -> bool:
        """Whether no row is missing, and each has as many cells as the first data row had."""
        length = self._width.first_row_length or self._table.width
        if self._table.delimiter is None:
            if chunk.lines[-1] - self._previous_line != len(chunk.lines):
                return False
            for row in chunk.rows:
                if len(row) < length:
                    row.extend([""] * (length - len(row)))
        return set(map(len, chunk.rows)) == {length}

    def _is_all_data(self, columns: Sequence[Sequence[str]]) -> bool:
        keys = columns[self._key_position]
        joined = "\n".join(keys) + "\n"
        return (
            bool(_IDS.fullmatch(joined))
            and self._table.header.names[self._key_position] not in keys
            and keys[-1] != str(self._data_rows + len(keys) - 1)
            and not any(map(any, columns[self._table.width :]))
            and (self._key_position == 0 or not self._may_hold_a_label(columns[0]))
        )

    def _may_hold_a_label(self, first_cells: Sequence[str]) -> bool:
        """A key that is a number may be the count in a row that starts with a note or a total."""
        words = [cell for cell in set(first_cells) if not cell.isdigit()]
        return bool(words) and (":" in "".join(words) or has_totals_word(" ".join(words)))

    def _pick_by_row(self, chunk: Chunk) -> Iterator[DataCells]:
        accepted: list[tuple[int, list[str]]] = []
        try:
            for line, cells in zip(*chunk, strict=True):
                if self._table.delimiter is None and line > self._previous_line + 1:
                    self.skip(self._previous_line + 1, line - 1, "blank")
                self._previous_line = line
                if not self._is_plainly_data(cells):
                    trimmed = [trim(cell) for cell in cells]
                    reason = self._why_it_has_no_values(line, trimmed)
                    label = (
                        None if reason else totals_label(trimmed, self._table, self._previous_data)
                    )
                    if not reason and (label or self._may_be_total_without_label(trimmed)):
                        # The sums must include every row above this one.
                        yield from self._as_columns(accepted)
                        reason = "totals row" if self._is_total(line, cells, label) else None
                    if reason := reason or self._why_it_is_only_words(trimmed):
                        self.skip(line, self._last_line_of(line, cells), reason)
                        if reason == "repeated header":
                            # A statement of several accounts has a header and a total for each.
                            self._total_line = None
                        continue
                    self._width.check(line, trimmed)
                self._accept(line, cells, count=1)
                accepted.append((line, cells))
        except InvalidInput:
            # A fault in an earlier row's values is reported first.
            yield from self._as_columns(accepted)
            raise
        yield from self._as_columns(accepted)

    def _is_plainly_data(self, cells: list[str]) -> bool:
        """Most rows pass this cheap test, and are spared the search for notes and totals."""
        if len(cells) != self._table.width:
            return False
        key = cells[self._key_position]
        return (
            bool(_ONE_WORD.fullmatch(key))
            and key.lower() not in self._header_names
            and key.lower() != "confidential"
            and not has_totals_word(key)
            and not self._is_unlike_an_id(key)
            and (self._key_position == 0 or not self._may_hold_a_label(cells[:1]))
        )

    def _is_unlike_an_id(self, key: str) -> bool:
        """Whether it is the number of rows so far, or a mere word below ids that have digits."""
        if not (self._table.key.is_id and key and self._previous_data):
            return False
        previous_key = trim(self._previous_data[self._key_position])
        if key.partition(" ")[0].replace(",", "") == str(self._data_rows):
            return previous_key != str(self._data_rows - 1)
        return not _DIGIT.search(key) and bool(_DIGIT.search(previous_key))

    def _may_be_total_without_label(self, cells: list[str]) -> bool:
        key = cells[self._key_position] if self._key_position < len(cells) else ""
        return has_only_figures(cells, self._table) or self._is_unlike_an_id(key)

    def _why_it_has_no_values(self, line: int, cells: list[str]) -> str | None:
        if not any(cells):
            return "blank"
        key = cells[self._key_position] if self._key_position < len(cells) else ""
        has_other_width = len(cells) != len(self._table.header.names)
        if not has_other_width and comparable_name(key) not in self._wanted_names:
            return None
        header = self._table.header
        if header.line and cells[: self._table.width] == header.names[: self._table.width]:
            return "repeated header"
        if any(map(str.isdigit, key)) or not header.line:
            return None
        other = as_header(line, cells, self._table.columns, self._table.options)
        if all(other.position(column) == at for column, at in self._table.positions.items()):
            is_by_number = any(name[:1] == "#" for name in self._table.options.columns.values())
            return None if is_by_number else "repeated header"
        if other.complete and other.found > 1:
            raise InvalidInput(
                f"Row {line} is a second header with other columns; read the first table with "
                f"{last_row_flag(line)}, or this one with --header-row {line}"
            )
        return None

    def _why_it_is_only_words(self, cells: list[str]) -> str | None:
        if is_note(cells, self._table):
            return "note"
        return "heading" if is_heading(cells, self._table) else None

    def _is_total(self, line: int, cells: list[str], label: TotalsLabel | None) -> bool:
        """Settle a row that has a label or nothing but figures, and whether data may follow it."""
        adds_up = self._adds_up(cells)
        key = self._table.key
        has_key = any(map(trim, cells[self._key_position : self._key_position + 1]))
        if label is None:
            # One row and its repeat add up too, so a total without a label needs two above it.
            if adds_up and self._data_rows > 1:
                return True
            if key.may_be_blank and not has_key:
                fix = f"fill it in or use {last_row_flag(line)}"
                cause = f"is blank, and nothing else names the row; {fix}"
                raise CellRefused(line, key.name, "", cause)
            return False
        if key.may_be_blank and not adds_up and is_holding(label, cells, self._table):
            return False
        self._is_after_subtotal = (
            self._is_after_subtotal
            or adds_up
            or label.says_subtotal
            or label.names_group_of(self._previous_data)
            or (key.must_be_filled and not has_key and not label.is_stock_phrase)
        )
        if not self._is_after_subtotal:
            self._total_line = self._total_line or line
        return True

    def _accept(self, first_line: int, last_row: list[str], *, count: int) -> None:
        if self._total_line:
            raise InvalidInput(
                f"Row {self._total_line} looks like a totals row, but row {first_line} below it "
                "does not; remove whichever is not data, or end the table with "
                f"{last_row_flag(self._total_line)}"
            )
        self._width.first_row_length = self._width.first_row_length or max(
            len(last_row), self._table.width
        )
        self._previous_data = last_row
        self._data_rows += count
        self._is_after_subtotal = False

    def _as_columns(self, accepted: list[tuple[int, list[str]]]) -> Iterator[DataCells]:
        """Yield the accepted rows, if there are any, and empty the list."""
        if not accepted:
            return
        width = self._table.width
        lines = [line for line, _ in accepted]
        columns = list(zip_longest(*(cells[:width] for _, cells in accepted), fillvalue=""))
        columns += [("",) * len(lines)] * (width - len(columns))
        accepted.clear()
        yield DataCells(lines, columns)

    def _last_line_of(self, line: int, cells: list[str]) -> int:
        """In a text file, a line break inside a cell starts a new line. In a sheet it does not."""
        if self._table.delimiter is None:
            return line
        return line + sum(cell.count("\n") for cell in cells)
