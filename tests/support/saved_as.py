"""One clean table, saved in each of the ways that people save one.

A way takes the table (header first, dot decimals) and the names of its decimal columns.
"""

import codecs
import csv
import io
from collections.abc import Callable
from decimal import Decimal

from openpyxl import Workbook

Table = list[list[str]]
Way = Callable[[Table, set[str]], bytes]


def _written(table: Table, delimiter: str = ",", end: str = "\n", quote_all: bool = False) -> str:
    out = io.StringIO()
    csv.writer(
        out,
        delimiter=delimiter,
        lineterminator=end,
        quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL,
    ).writerows(table)
    return out.getvalue()


def _numbers(
    table: Table, decimals: set[str], mark: str = ".", group: str = "", form: str = "{}"
) -> Table:
    """Two decimal places at least, as amounts have, so that the file shows its decimal mark."""
    header, *rows = table
    at = {index for index, name in enumerate(header) if name in decimals}
    shows_mark = any(len(row[i].partition(".")[2]) != 3 for row in rows for i in at if row[i])

    def written(cell: str) -> str:
        places = max(len(cell.partition(".")[2]), 2 if shows_mark else 4)
        text = f"{Decimal(cell):,.{places}f}"
        return form.format(text.translate({ord("."): mark, ord(","): group}))

    return [header, *([written(c) if c and i in at else c for i, c in enumerate(r)] for r in rows)]


def _encoded(encoding: str, mark: bytes = b"") -> Way:
    return lambda table, _: mark + _written(table, end="\r\n").encode(encoding)


def _delimited(delimiter: str, mark: str = ".", group: str = "", form: str = "{}") -> Way:
    return lambda table, decimals: _written(
        _numbers(table, decimals, mark, group, form), delimiter
    ).encode()


def _edited(edit: Callable[[Table], Table]) -> Way:
    return lambda table, _: _written(edit(table)).encode()


def _unicode_text(table: Table, decimals: set[str]) -> bytes:
    return _written(_numbers(table, decimals), "\t", "\r\n").encode("utf-16")


def _xlsx(numeric: bool = True, cover: bool = False) -> Way:
    def save(table: Table, decimals: set[str]) -> bytes:
        book = Workbook()
        sheet = book.worksheets[0]
        if cover:
            sheet.append(["Monthly report"])
            sheet = book.create_sheet("Data")
        header, *rows = table if numeric else _numbers(table, decimals)
        sheet.append(header)
        for row in rows:
            sheet.append(
                [
                    Decimal(cell) if cell and numeric and name in decimals else cell or None
                    for name, cell in zip(header, row, strict=True)
                ]
            )
        out = io.BytesIO()
        book.save(out)
        return out.getvalue()

    return save


WAYS: dict[str, Way] = {
    "utf-8": _encoded("utf-8"),
    "utf-8-bom": _encoded("utf-8-sig"),
    "utf-16-le": _encoded("utf-16-le", codecs.BOM_UTF16_LE),
    "utf-16-be": _encoded("utf-16-be", codecs.BOM_UTF16_BE),
    "utf-16-no-bom": _encoded("utf-16-le"),
    "utf-16-tabs": _unicode_text,
    "windows-1252": _encoded("cp1252"),
    "xlsx": _xlsx(),
    "xlsx-numbers-as-text": _xlsx(numeric=False),
    "xlsx-second-sheet": _xlsx(cover=True),
    "semicolons": _delimited(";"),
    "tabs": _delimited("\t"),
    "pipes": _delimited("|"),
    "sep-line": lambda table, decimals: b"sep=;\n" + _delimited(";")(table, decimals),
    "lf": lambda table, _: _written(table).encode(),
    "cr": lambda table, _: _written(table, end="\r").encode(),
    "no-last-line-end": lambda table, _: _written(table).removesuffix("\n").encode(),
    "all-quoted": lambda table, _: _written(table, quote_all=True).encode(),
    "title-rows": _edited(lambda t: [["Monthly report"], ["As of", "2024-02-02"], [], *t]),
    "notes-below": _edited(lambda t: [*t, [], ["Source: the back office"]]),
    "blank-rows": _edited(lambda t: [r for row in t for r in (row, [], [""] * len(row))]),
    "repeated-header": _edited(lambda t: [*t[:2], t[0], *t[2:]]),
    "empty-columns": _edited(lambda t: [[*row, "", ""] for row in t]),
    "padded-cells": _edited(lambda t: [[f" {cell} " for cell in row] for row in t]),
    "shouted-header": _edited(lambda t: [[n.upper().replace("_", " ") for n in t[0]], *t[1:]]),
    "thousands": _delimited(",", group=","),
    "decimal-commas": _delimited(";", mark=","),
    "decimal-commas-dot-thousands": _delimited(";", mark=",", group="."),
    "decimal-commas-space-thousands": _delimited(";", mark=",", group="\xa0"),
    "apostrophe-thousands": _delimited(";", group="'"),
    "dollars": _delimited(",", group=",", form="${}"),
    "euros": _delimited(";", mark=",", group=".", form="{} €"),
    "percent-signs": _delimited(",", form="{}%"),
}
