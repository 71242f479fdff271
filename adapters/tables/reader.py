"""The one reader behind every command and route that takes a table."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from adapters.tables.body import data_rows
from adapters.tables.cells import BadCell, cell_error
from adapters.tables.conventions import Judge
from adapters.tables.delimited import open_delimited
from adapters.tables.header import Table
from adapters.tables.values import value_reader
from domain.errors import InvalidInput
from domain.formats.tables import Column, DecimalMark, ReadReport


def read_table(
    path: Path,
    columns: Sequence[Column],
    report: ReadReport,
    decimal: DecimalMark | None = None,
) -> Iterator[tuple[Any, ...]]:
    """The `TableReader`. It may raise after yielding rows, so commit only once it has ended."""
    with ExitStack() as stack:
        table = _open(path, columns, stack)
        judge = Judge(table, columns, decimal)
        placed = enumerate(zip(columns, table.header.positions, strict=True), 1)
        readers = [
            (slot, position, value_reader(column, position, judge))
            for slot, (column, position) in placed
            if position is not None
        ]
        values: list[Any] = [None] * (len(columns) + 1)
        for line, cells in stack.enter_context(closing(data_rows(table, columns, report))):
            values[0] = line
            for slot, position, read in readers:
                try:
                    values[slot] = read(cells[position])
                except BadCell as cause:
                    raise cell_error(line, columns[slot - 1].name, cells[position], cause) from None
            report.rows += 1
            yield tuple(values)


def _open(path: Path, columns: Sequence[Column], stack: ExitStack) -> Table:
    try:
        with path.open("rb") as file:
            zipped = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InvalidInput(f"Cannot read {str(path)!r}: {error.strerror}") from None
    # A pipe gives its bytes once, so a later pass would silently miss the first rows.
    if not path.is_file():
        raise InvalidInput(f"{str(path)!r} is not a regular file; save the table to one")
    if not zipped:
        return open_delimited(path, columns)
    from adapters.tables.workbook import open_workbook  # openpyxl is slow to import

    return open_workbook(path, columns, stack)
