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
# Only a currency: a unit such as "(millions)" changes what the values mean.
_CURRENCY = re.compile(rf"[(\[](?:{CURRENCY_CODES})[)\]]")
_PUNCTUATION = re.compile(r"[\W_]+")


@dataclass(frozen=True, slots=True)
class Header:
    line: int
    names: list[str]
    matches: list[list[int]]  # for each wanted column, the cells that name it
    complete: bool  # every required column is there

    @property
    def found(self) -> int:
        return sum(map(bool, self.matches))

    @property
    def positions(self) -> list[int | None]:
        return [match[0] if match else None for match in self.matches]


@dataclass(frozen=True, slots=True)
class Table:
    rows: Callable[[], Rows]  # each call starts again from the file's first row
    header: Header
    delimiter: str | None  # None in a workbook


def name_key(name: str) -> str:
    return _PUNCTUATION.sub("", _CURRENCY.sub("", unicodedata.normalize("NFKC", name))).casefold()


def as_header(line: int, cells: list[str], columns: Sequence[Column]) -> Header:
    keys = [name_key(cell) for cell in cells]
    matches = []
    for column in columns:
        wanted = {name_key(name) for name in (column.name, *column.aliases)}
        matches.append([position for position, key in enumerate(keys) if key in wanted])
    missing = any(c.required and not match for c, match in zip(columns, matches, strict=True))
    return Header(line, [trim(cell) for cell in cells], matches, any(matches) and not missing)


def find_header(rows: Rows, columns: Sequence[Column]) -> Header | None:
    """The likeliest header among the first rows, even if it lacks required columns."""
    best = None
    with closing(rows):
        try:
            for line, cells in islice(rows, _ROWS_SEARCHED):
                if any(map(trim, cells)):
                    header = as_header(line, cells, columns)
                    # One match may be a label in a title, as in "Ticker,SPY".
                    if header.complete and header.found > 1:
                        return header
                    best = best_header([best, header])
        except InvalidInput:
            # Quotes break under the wrong delimiter. Under the right one, reading raises this.
            if best is None:
                raise
    return best


def best_header(headers: Iterable[Header | None]) -> Header | None:
    def merit(header: Header) -> tuple[bool, int, int]:
        return header.complete, header.found, sum(map(bool, header.names))

    return max(filter(None, headers), key=merit, default=None)


def checked(header: Header | None, columns: Sequence[Column]) -> Header:
    if header is None:
        names = ", ".join(column.name for column in columns)
        raise InvalidInput(f"The file is empty; it needs a header row such as {names}")
    pairs = list(zip(columns, header.matches, strict=True))
    if not header.complete:
        missing = [c.name for c, match in pairs if c.required and not match]
        found = [quote(name) for name in header.names if name]
        more = " and more" if len(found) > _HEADERS_LISTED else ""
        raise InvalidInput(
            f"Row {header.line}: the header lacks {', '.join(missing or [columns[0].name])}; it "
            f"has {', '.join(found[:_HEADERS_LISTED])}{more}. Add or rename a column"
        )
    for column, match in pairs:
        if len(match) > 1:
            first, second = (f"{quote(header.names[at])} (column {at + 1})" for at in match[:2])
            raise InvalidInput(
                f"Row {header.line}: {first} and {second} are both {column.name}; "
                "remove or rename one"
            )
    return header
