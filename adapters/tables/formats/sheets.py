"""Chooses the reader for a file. Each is imported when needed, since openpyxl is slow to import."""

from contextlib import ExitStack
from pathlib import Path

from adapters.tables.cells import Sheet
from adapters.tables.formats.detection import Format, detect_format
from adapters.tables.formats.limits import refusing_damage
from domain.errors import InvalidInput


def open_sheets(path: Path, stack: ExitStack, encoding: str | None = None) -> list[Sheet] | None:
    """Return the sheets of an unpacked file, or None if it is delimited text.

    The sheets can be read until `stack` closes. `encoding` applies to HTML and SpreadsheetML.
    """
    file_format = detect_format(path)
    with refusing_damage():
        match file_format:
            case Format.TEXT:
                return None
            case Format.XLSX:
                from adapters.tables.formats.xlsx import open_xlsx

                sheets = open_xlsx(path, stack)
            case Format.XLS:
                from adapters.tables.formats.xls import read_xls

                sheets = read_xls(path)
            case Format.HTML:
                from adapters.tables.formats.html_tables import read_html

                sheets = read_html(path, encoding)
            case Format.SPREADSHEETML:
                from adapters.tables.formats.spreadsheetml import read_spreadsheetml

                sheets = read_spreadsheetml(path, encoding)
            case Format.GZIP | Format.ZIP:
                raise InvalidInput("The file is still compressed; unpack it and give the table")
    if not sheets:
        raise InvalidInput("The workbook has no sheet of cells; give the one that holds the table")
    return sheets
