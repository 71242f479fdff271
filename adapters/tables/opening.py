"""Opens a file as a table, going by its content and not by its name."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from adapters.tables.delimited import open_delimited
from adapters.tables.formats import open_sheets, unpack
from adapters.tables.sheets import choose_sheet
from adapters.tables.table import Table
from domain.formats.read_options import ReadOptions
from domain.formats.tables import WantedTable


@contextmanager
def open_table(path: Path, wanted: WantedTable, options: ReadOptions) -> Iterator[Table]:
    options.check_column_names(column.name for column in wanted.columns)
    with ExitStack() as stack:
        path = unpack(path, stack)
        sheets = open_sheets(path, stack, options.encoding)
        if sheets is None:
            yield open_delimited(path, wanted.columns, options)
        else:
            yield choose_sheet(sheets, wanted, options)


def header_in(path: Path, wanted: WantedTable, options: ReadOptions) -> list[str]:
    """The names in the table's header. Raise InvalidInput if it lacks a column that it needs."""
    with open_table(path, wanted, options) as table:
        return table.header.names


def sheet_names_in(path: Path, encoding: str | None = None) -> list[str] | None:
    """The names of a workbook's visible sheets, or None for a text file."""
    with ExitStack() as stack:
        sheets = open_sheets(unpack(path, stack), stack, encoding)
        return None if sheets is None else [sheet.name for sheet in sheets if not sheet.hidden]
