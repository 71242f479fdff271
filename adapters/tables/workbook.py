"""Finds the table in an xlsx workbook and reads its rows."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import date, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import EMPTY_CELL

from adapters.tables.cells import Rows, UnreadableCell, quote
from adapters.tables.formats.number_formats import number_cell
from adapters.tables.header import Table, best_header, find_header, require_usable
from domain.errors import InvalidInput
from domain.formats.tables import Column

# This is the xlsx format's own limit.
_MAX_ROWS = 1_048_576
_MIB = 1 << 20
_MAX_UNPACKED = 1024 * _MIB
# Only sheets are streamed. Shared strings and styles are loaded into memory whole.
_MAX_LOADED_WHOLE = 128 * _MIB
# Real sheets compress 5 to 30 times.
_MAX_COMPRESSION_RATIO = 100
# xlsx writes a control character as, for example, _x000D_.
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_UNCALCULATED = "is a formula with no result; open the workbook in a spreadsheet and save it"


def open_workbook(path: Path, columns: Sequence[Column], stack: ExitStack) -> Table:
    # openpyxl warns of styles and extensions that saving would lose, but nothing is saved here.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
    with _refusing_damage():
        _check_archive(path)
        book = stack.enter_context(_loaded(path, data_only=True))
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    headers = {sheet: find_header(_rows(path, sheet), columns) for sheet in sheets}
    header = require_usable(best_header(headers.values()), columns)
    sheets_with_table = [
        sheet
        for sheet, candidate in headers.items()
        if candidate and candidate.complete and candidate.found == header.found
    ]
    if len(sheets_with_table) > 1:
        first, second = (quote(sheet.title) for sheet in sheets_with_table[:2])
        raise InvalidInput(f"Sheets {first} and {second} both hold the table; keep or show one")
    return Table(partial(_rows, path, sheets_with_table[0]), header, delimiter=None)


def _check_archive(path: Path) -> None:
    """Refuse an archive that is not xlsx, or that would unpack to too much."""
    # zipfile stops at a part's declared size, so the sizes can be trusted.
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    if not any(part.filename.endswith("workbook.xml") for part in parts):
        raise InvalidInput("The file is a zip archive but not xlsx; save it as .xlsx or CSV")
    unpacked = sum(part.file_size for part in parts)
    whole = sum(part.file_size for part in parts if "/worksheets/" not in part.filename)
    allowed = min(_MAX_UNPACKED, max(8 * _MIB, _MAX_COMPRESSION_RATIO * path.stat().st_size))
    if unpacked > allowed or whole > _MAX_LOADED_WHOLE:
        raise InvalidInput(
            f"The workbook unpacks to {unpacked // _MIB} MiB, too much to open; save it as CSV"
        )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InvalidInput:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a malformed file
        raise InvalidInput(
            "The workbook is cut off or damaged; save it again as .xlsx or CSV"
        ) from error


@contextmanager
def _loaded(path: Path, data_only: bool) -> Iterator[Any]:
    # Given a name instead of a file, openpyxl insists on an extension.
    with path.open("rb") as file:
        book = load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
        with closing(book):
            yield book


def _rows(path: Path, sheet: Any) -> Rows:
    # Some programs declare fewer rows than the sheet has, so the declared size is ignored.
    sheet.reset_dimensions()
    with _refusing_damage(), closing(_rows_with_formulas(path, sheet.title)) as formulas:
        for line, row in enumerate(sheet.iter_rows(), 1):
            if line > _MAX_ROWS:
                raise InvalidInput(f"The sheet has over {_MAX_ROWS} rows; save it as CSV")
            cells = [_cell_text(cell) for cell in row]
            # A formula that was never calculated looks like a blank. Only a second reading of the
            # workbook, for formulas instead of results, tells them apart.
            if blanks := [position for position, cell in enumerate(row) if _may_be_formula(cell)]:
                written = next(values for number, values in formulas if number == line)
                for position in blanks:
                    if written[position] is not None:
                        cells[position] = UnreadableCell(str(written[position]), _UNCALCULATED)
            yield line, cells


def _may_be_formula(cell: Any) -> bool:
    return cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n"


def _rows_with_formulas(path: Path, title: str) -> Generator[tuple[int, Any], None, None]:
    """The sheet's numbered rows with formulas as written. It opens the file only if iterated."""
    with _loaded(path, data_only=False) as book:
        book[title].reset_dimensions()
        yield from enumerate(book[title].iter_rows(values_only=True), 1)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return UnreadableCell(
            value, "is a spreadsheet error; correct the formula or clear the cell"
        )
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return number_cell(value, cell.number_format)
    if isinstance(value, date | time | timedelta):
        return str(value).removesuffix(" 00:00:00")
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value).replace("\r\n", "\n")
