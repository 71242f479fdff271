"""Reads a CSV or xlsx file into typed rows, for every command and route that takes a table.

People save these files from spreadsheets, so they come with titles, totals, and numbers and dates
in local formats. A value that could mean two things is refused and never guessed. The steps are:

1. `delimited` or `workbook` opens the file as numbered rows of text cells.
2. `header` finds the header row, and the wanted columns in it.
3. `rows` picks out the data rows, and reports the blank lines, notes and totals that it skips.
4. `values` turns each cell into text, a number or a date. For a cell such as `6.125` or
   `01/02/2024`, it asks `conventions` what the rest of the file shows.

The rules, as users see them, are in docs/files.md.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from adapters.tables.cells import BadCell, cell_error
from adapters.tables.conventions import ConventionFinder
from adapters.tables.delimited import open_delimited
from adapters.tables.header import Table
from adapters.tables.rows import data_rows
from adapters.tables.values import value_reader
from domain.errors import InvalidInput
from domain.formats.tables import Column, DecimalMark, ReadReport

# An xlsx workbook is a zip archive. The second signature is that of an empty archive.
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


def read_table(
    path: Path,
    columns: Sequence[Column],
    report: ReadReport,
    decimal: DecimalMark | None = None,
) -> Iterator[tuple[Any, ...]]:
    """Yield `(row number, *values)` for each data row, with the values in the order of `columns`.

    This is the domain's `TableReader`. It fills in `report` as it goes. It can raise InvalidInput
    after it has yielded rows, so commit nothing until it has ended.
    """
    with ExitStack() as stack:
        table = _open(path, columns, stack)
        readers = _column_readers(table, columns, decimal)
        # One list is reused for every row. A column that the file lacks stays None in it.
        values: list[Any] = [None] * (len(columns) + 1)
        rows = stack.enter_context(closing(data_rows(table, columns, report)))
        for line, cells in rows:
            values[0] = line
            for slot, position, read in readers:
                try:
                    values[slot] = read(cells[position])
                except BadCell as cause:
                    raise cell_error(line, columns[slot - 1].name, cells[position], cause) from None
            report.rows += 1
            yield tuple(values)


def _column_readers(
    table: Table, columns: Sequence[Column], decimal: DecimalMark | None
) -> list[tuple[int, int, Callable[[str], Any]]]:
    """Return `(slot, position, read)` for each wanted column that the file has.

    `read` converts the cell at `position` in the file's row to the value at `slot` in the result.
    These are plain tuples because they are unpacked for every cell, and those unpack fastest.
    """
    finder = ConventionFinder(table, columns, decimal)
    readers = []
    for index, position in enumerate(table.header.positions):
        if position is not None:
            slot = index + 1  # Slot 0 holds the row's number.
            readers.append((slot, position, value_reader(columns[index], position, finder)))
    return readers


def _open(path: Path, columns: Sequence[Column], stack: ExitStack) -> Table:
    """Open the file as text or as a workbook, going by its content and not by its name."""
    try:
        with path.open("rb") as file:
            is_workbook = file.read(4) in _ZIP_SIGNATURES
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InvalidInput(f"Cannot read {str(path)!r}: {error.strerror}") from None
    # The file is read several times. A pipe gives its bytes once, so rows would silently be lost.
    if not path.is_file():
        raise InvalidInput(f"{str(path)!r} is not a regular file; save the table to one")
    if not is_workbook:
        return open_delimited(path, columns)
    from adapters.tables.workbook import open_workbook  # openpyxl is slow to import

    return open_workbook(path, columns, stack)
