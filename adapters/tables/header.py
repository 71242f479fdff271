"""Finds the header row, and the wanted columns in it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from adapters.tables.cells import Rows, quote, trim
from adapters.tables.numbers import CURRENCY_CODES
from domain.errors import InvalidInput
from domain.formats.tables import Column

_ROWS_SEARCHED = 100
_HEADERS_LISTED = 30
# A currency in brackets is ignored in a name. A unit such as "(millions)" is not, because it
# changes what the values mean.
_CURRENCY = re.compile(rf"[(\[](?:{CURRENCY_CODES})[)\]]")
_PUNCTUATION = re.compile(r"[\W_]+")


@dataclass(frozen=True, slots=True)
class Header:
    """A row taken as the header, and how well it matches the wanted columns."""

    line: int
    names: list[str]
    # For each wanted column, the positions of the cells that name it. There should be one.
    matches: list[list[int]]
    # Whether it has every required column, and at least one wanted column.
    complete: bool

    @property
    def found(self) -> int:
        """How many of the wanted columns it has."""
        return sum(map(bool, self.matches))

    @property
    def positions(self) -> list[int | None]:
        """Where each wanted column is in a row, or None if the file lacks it."""
        return [match[0] if match else None for match in self.matches]


@dataclass(frozen=True, slots=True)
class Table:
    """An open file, text or workbook, whose header has been found."""

    # Each call starts again from the file's first row.
    rows: Callable[[], Rows]
    header: Header
    # None for a workbook.
    delimiter: str | None


def comparable_name(name: str) -> str:
    """Drop case, punctuation and a currency, so that `Market Cap (USD)` equals `market_cap`."""
    return _PUNCTUATION.sub("", _CURRENCY.sub("", unicodedata.normalize("NFKC", name))).casefold()


def as_header(line: int, cells: list[str], columns: Sequence[Column]) -> Header:
    """Match a row's cells against the wanted columns, whether or not it is the header."""
    keys = [comparable_name(cell) for cell in cells]
    matches = []
    for column in columns:
        wanted = {comparable_name(name) for name in (column.name, *column.aliases)}
        matches.append([position for position, key in enumerate(keys) if key in wanted])
    missing = any(
        column.required and not match for column, match in zip(columns, matches, strict=True)
    )
    return Header(line, [trim(cell) for cell in cells], matches, any(matches) and not missing)


def find_header(rows: Rows, columns: Sequence[Column]) -> Header | None:
    """The likeliest header among the first rows, even if it lacks required columns."""
    best = None
    with closing(rows):
        try:
            for line, cells in islice(rows, _ROWS_SEARCHED):
                if any(map(trim, cells)):
                    header = as_header(line, cells, columns)
                    # A single match may be only a label in a title, as in "Ticker,SPY".
                    if header.complete and header.found > 1:
                        return header
                    best = best_header([best, header])
        except InvalidInput:
            # Quotes look broken under the wrong delimiter. If this delimiter is the right one, the
            # same error is raised again when the rows are read.
            if best is None:
                raise
    return best


def best_header(headers: Iterable[Header | None]) -> Header | None:
    """Prefer a complete header, then the one with more wanted columns, then with more names."""

    def rank(header: Header) -> tuple[bool, int, int]:
        return header.complete, header.found, sum(map(bool, header.names))

    return max(filter(None, headers), key=rank, default=None)


def require_usable(header: Header | None, columns: Sequence[Column]) -> Header:
    """Return the header, or refuse a file that lacks a required column or has one twice."""
    if header is None:
        names = ", ".join(column.name for column in columns)
        raise InvalidInput(f"The file is empty; it needs a header row such as {names}")
    pairs = list(zip(columns, header.matches, strict=True))
    if not header.complete:
        missing = [column.name for column, match in pairs if column.required and not match]
        found = [quote(name) for name in header.names if name]
        more = " and more" if len(found) > _HEADERS_LISTED else ""
        raise InvalidInput(
            f"Row {header.line}: the header lacks {', '.join(missing or [columns[0].name])}; it "
            f"has {', '.join(found[:_HEADERS_LISTED])}{more}. Add or rename a column"
        )
    for column, match in pairs:
        if len(match) > 1:
            first, second = (
                f"{quote(header.names[position])} (column {position + 1})" for position in match[:2]
            )
            raise InvalidInput(
                f"Row {header.line}: {first} and {second} are both {column.name}; "
                "remove or rename one"
            )
    return header
