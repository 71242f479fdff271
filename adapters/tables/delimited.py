"""Splits a text file into rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from adapters.tables.cells import Rows, UnreadableCell
from adapters.tables.encoding import find_encoding
from adapters.tables.header import Table, best_header, find_header, require_usable
from domain.errors import InvalidInput
from domain.formats.tables import Column

_DELIMITERS = ",;\t|"
# A first line such as `sep=;`, which Excel reads as the file's delimiter.
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"])"?[,;\t]*', re.IGNORECASE)
_SPACE_AFTER_QUOTE = re.compile(r'" +(?=[,;\t|\r\n]|$)')
_STRAY_QUOTE = 'is in a row with a stray quote; write a quote inside a quoted cell as ""'


def open_delimited(path: Path, columns: Sequence[Column]) -> Table:
    """Try each delimiter, and take the one that gives the best header."""
    encoding = find_encoding(path)
    with path.open(encoding=encoding, errors="replace") as file:
        declared = _DECLARED_DELIMITER.fullmatch(file.readline(100).rstrip("\n"))
    headers = {
        delimiter: find_header(_rows(path, encoding, delimiter), columns)
        for delimiter in (declared[1] if declared else _DELIMITERS)
    }
    header = best_header(headers.values())
    delimiter = next(delimiter for delimiter in headers if headers[delimiter] is header)
    return Table(
        partial(_rows, path, encoding, delimiter), require_usable(header, columns), delimiter
    )


def _rows(path: Path, encoding: str, delimiter: str) -> Rows:
    number = 0
    # A lone surrogate is let through here, so that the later refusal can name its cell.
    errors = "surrogatepass" if encoding.startswith(("utf-16", "utf-32")) else "strict"
    with path.open(encoding=encoding, errors=errors) as file:
        try:
            for line in file:
                number += 1
                # Without quotes a plain split is right, and much faster than the csv module.
                if '"' not in line:
                    yield number, line.rstrip("\n").split(delimiter)
                    continue
                lines = [line]
                yield number, _quoted_row(lines, file, delimiter, number)
                number += len(lines) - 1
        except UnicodeDecodeError:
            raise InvalidInput(
                f"The file is cut off or damaged after row {number}; save it again as CSV UTF-8"
            ) from None


def _quoted_row(lines: list[str], rest: Iterator[str], delimiter: str, number: int) -> list[str]:
    """Read the row that starts with `lines[0]`, adding any further lines it takes to `lines`."""

    def feed() -> Iterator[str]:
        yield lines[0]
        for line in rest:
            lines.append(line)
            yield line
        # The file ended inside a quote. The extra entry makes that count as an unclosed quote.
        lines.append("")

    # Strict, because a lenient reader lets an unclosed quote swallow the rows after it.
    read = partial(csv.reader, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(read(feed()))
    except csv.Error:
        if len(lines) > 1:
            raise InvalidInput(
                f"Row {number} is cut off, or opens a quote that it does not close; "
                "close the quote or save the file again"
            ) from None
    # The fault is within one line. Spaces after a closing quote are harmless, so try without them.
    try:
        return next(read([_SPACE_AFTER_QUOTE.sub('"', lines[0])]))
    except csv.Error:
        return [
            UnreadableCell(cell, _STRAY_QUOTE) for cell in lines[0].rstrip("\n").split(delimiter)
        ]
