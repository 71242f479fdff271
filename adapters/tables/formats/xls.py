"""Reads an Excel 97-2003 workbook, or an older one, through xlrd."""

import io
import struct
from pathlib import Path
from typing import Any

import xlrd

from adapters.tables.cells import Sheet
from adapters.tables.formats.compound_file import HAS_PASSWORD, SIGNATURE, workbook_stream
from adapters.tables.formats.grid import Allowance, LoadedSheet, error_cell, place, text_cell
from adapters.tables.formats.limits import check_loaded_whole, check_sheet_count
from adapters.tables.formats.number_formats import builtin_format, number_reader
from domain.errors import InvalidInput

# These are the types of the records that are looked at before xlrd sees them.
_END, _DEFINED_NAME, _PASSWORD, _SHARED_STRINGS, _IGNORED = 0x0A, 0x18, 0x2F, 0xFC, 0xFFFF
# To xlrd, an empty row costs about as much as this many empty cells.
_ROW_COST = 16


def read_xls(path: Path) -> list[Sheet]:
    check_loaded_whole(path.stat().st_size)
    data = path.read_bytes()
    records = _screened(workbook_stream(data) if data.startswith(SIGNATURE) else data)
    # xlrd allocates every cell up to a sheet's last, so sheets are loaded and checked one by one.
    allowance = Allowance(4_000_000 + 2 * len(records), "too many cells far from the rest")
    with xlrd.open_workbook(
        file_contents=records,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    ) as book:
        check_sheet_count(book.nsheets)
        formats = [_number_format(book, style.format_key) for style in book.xf_list]
        sheets = []
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            allowance.spend(sum(map(sheet.row_len, range(sheet.nrows))) + _ROW_COST * sheet.nrows)
            loaded = _load(sheet, formats, from_1904=bool(book.datemode))
            sheets.append(loaded.as_sheet(sheet.name, hidden=bool(sheet.visibility)))
            book.unload_sheet(index)
    return sheets


def _screened(stream: bytes) -> bytes:
    """Check the records before the first sheet for what would keep xlrd busy without end."""
    records = bytearray(stream)
    position, kind = 0, None
    while kind != _END:
        kind, length = struct.unpack_from("<HH", records, position)
        if kind == _PASSWORD:
            raise InvalidInput(HAS_PASSWORD)
        if kind == _DEFINED_NAME:
            # xlrd evaluates the formulas of names, which no cell's saved value depends on.
            struct.pack_into("<H", records, position, _IGNORED)
        if kind == _SHARED_STRINGS:
            (count,) = struct.unpack_from("<I", records, position + 8)
            if count > len(records) // 3:
                raise ValueError("There is no room for so many strings")
        position += 4 + length
    return bytes(records)


def _number_format(book: Any, key: int) -> str:
    known = book.format_map.get(key)
    return (known and known.format_str) or builtin_format(key)


def _load(sheet: Any, formats: list[str], from_1904: bool) -> LoadedSheet:
    loaded = LoadedSheet()
    for first_row, end_row, first_column, _ in sheet.merged_cells:
        loaded.merges.add(first_row + 1, end_row, first_column)
    for row in filter(sheet.row_len, range(sheet.nrows)):
        cells: list[str] = []
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue
            kind = sheet.cell_type(row, column)
            if kind == xlrd.XL_CELL_TEXT:
                cell = text_cell(value)
            elif kind == xlrd.XL_CELL_BOOLEAN:
                cell = "TRUE" if value else "FALSE"
            elif kind == xlrd.XL_CELL_ERROR:
                cell = error_cell(xlrd.error_text_from_code.get(value, "#ERROR"))
            else:
                read = number_reader(formats[sheet.cell_xf_index(row, column)], from_1904)
                cell = read(repr(value).removesuffix(".0"))
            place(cells, column, cell)
        if cells:
            loaded.rows.append((row + 1, cells))
    return loaded
