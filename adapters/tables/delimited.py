"""Splits a text file into rows."""

import csv
import re
from collections.abc import Generator, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path

from adapters.tables.cells import Chunk, Chunks, UnreadableCell
from adapters.tables.encoding import find_encoding
from adapters.tables.header import best_header, find_header
from adapters.tables.header_refusals import require_usable
from adapters.tables.table import Table
from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column

_DELIMITERS = ",;\t|"
_CHUNK_CHARACTERS = 32 * 1024
# A first line such as `sep=;`, which Excel reads as the file's delimiter.
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"])"?[,;\t]*', re.IGNORECASE)
_SPACE_AFTER_QUOTE = re.compile(r'" +(?=[,;\t|\r\n]|$)')
_DOTTED_THOUSANDS = re.compile(r"\.[0-9]{2,3}\.")
_STRAY_QUOTE = 'is in a row with a stray quote; write a quote inside a quoted cell as ""'


def open_delimited(path: Path, columns: Sequence[Column], options: ReadOptions) -> Table:
    """Try each delimiter, and take the one that gives the best header."""
    encoding = find_encoding(path, options)
    with path.open(encoding=encoding, errors="replace") as file:
        declared = _DECLARED_DELIMITER.fullmatch(file.readline(100).strip("\ufeff\n"))
    headers, faults = {}, []
    for delimiter in declared[1] if declared else _DELIMITERS:
        try:
            headers[delimiter] = find_header(_chunks(path, encoding, delimiter), columns, options)
        except InvalidInput as fault:
            # A header with line breaks in its quotes looks broken under the wrong delimiter.
            faults.append(fault)
    header = best_header(headers.values())
    if faults and not (header and len(header.names) > 1):
        raise faults[0]
    delimiter = next(delimiter for delimiter in headers if headers[delimiter] is header)
    chunks = partial(_chunks, path, encoding, delimiter)
    return Table(
        chunks,
        require_usable(header, columns, options),
        columns,
        options,
        delimiter,
        may_show_decimal_comma=cache(partial(_may_show_decimal_comma, path, encoding, delimiter)),
    )


def _may_show_decimal_comma(path: Path, encoding: str, delimiter: str) -> bool:
    """It takes a comma inside a cell, or dots between thousands as in 1.234.567."""
    sign_of_comma = '"' if delimiter == "," else ","
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(_CHUNK_CHARACTERS) + file.readline():
            if sign_of_comma in text or _DOTTED_THOUSANDS.search(text):
                return True
    return False


def _chunks(path: Path, encoding: str, delimiter: str) -> Chunks:
    lines_read = 0
    # A lone surrogate is let through here, so that the later refusal can name its cell.
    errors = "surrogatepass" if encoding.startswith(("utf-16", "utf-32")) else "strict"
    with path.open(encoding=encoding, errors=errors) as file:
        try:
            while lines := file.readlines(_CHUNK_CHARACTERS):
                if rows := _one_row_a_line(lines, delimiter):
                    yield Chunk(range(lines_read + 1, lines_read + 1 + len(lines)), rows)
                    lines_read += len(lines)
                else:
                    lines_read = yield from _row_by_row(lines, file, delimiter, lines_read)
        except UnicodeError:
            raise InvalidInput(
                f"The file is cut off or damaged after row {lines_read}; save it again as CSV UTF-8"
            ) from None


def _one_row_a_line(lines: list[str], delimiter: str) -> list[list[str]] | None:
    """Split all the lines at once. Return None if a quote is faulty or holds a line break."""
    text = "".join(lines)
    # Without quotes a plain split is right, and faster than the csv module.
    if '"' not in text:
        return [line.split(delimiter) for line in text.removesuffix("\n").split("\n")]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


def _row_by_row(
    lines: list[str], file: Iterator[str], delimiter: str, lines_read: int
) -> Generator[Chunk, None, int]:
    """Yield the rows that start in `lines`, and return the new count of lines read.

    The last of those rows may go on in `file`.
    """
    numbers, rows = [], []
    unread = iter(lines)
    try:
        for line in unread:
            taken = [line]
            if '"' in line:
                rows.append(_quoted_row(taken, chain(unread, file), delimiter, lines_read + 1))
            else:
                rows.append(line.rstrip("\n").split(delimiter))
            numbers.append(lines_read + 1)
            lines_read += len(taken)
    except InvalidInput:
        # The rows above the fault may hold the header, or an earlier fault.
        if rows:
            yield Chunk(numbers, rows)
        raise
    yield Chunk(numbers, rows)
    return lines_read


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
