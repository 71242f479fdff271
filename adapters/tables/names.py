"""Compares a file's headers with the names of the wanted columns."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from adapters.tables.numbers import CURRENCY_CODES
from domain.formats.known_headers import KNOWN_HEADERS, KnownHeaders
from domain.formats.tables import Column

# A currency in brackets is ignored in a name. A unit such as "(millions)" is not, because it
# changes what the values mean.
_CURRENCY = re.compile(rf"[(\[](?:{CURRENCY_CODES})[)\]]")
_PUNCTUATION = re.compile(r"[\W_]+")
_TRAILING_CURRENCY = re.compile(rf"[ _(\[](?:in )?(?:(?:{CURRENCY_CODES})|(?<=in )[$€£])[)\]]?$")
_FOOTNOTE = re.compile(r"(?:\[\w{1,2}\]|[¹²³†*]+|(?<=\))[0-9])+$")
_PERCENT = re.compile(r"(?:\bin )?(?:%|percent(?:age)?|prozent|(?<![a-z])pct(?![a-z]))")
_POSITION = re.compile(r"#([1-9][0-9]{0,4})")
# No column has a name that is this long, and comparing long cells would only take time.
_LONGEST_NAME = 200


def comparable_name(name: str) -> str:
    """Drop case, punctuation and a currency, so that `Market Cap (USD)` equals `market_cap`."""
    return _PUNCTUATION.sub("", _CURRENCY.sub("", unicodedata.normalize("NFKC", name))).casefold()


class LooseName(NamedTuple):
    """A name as it is compared with the known ones: `Note Rate Pct*` is ("noterate", True)."""

    letters: str
    has_percent: bool


def loose_name(name: str) -> LooseName:
    name = _TRAILING_CURRENCY.sub("", _FOOTNOTE.sub("", name[:_LONGEST_NAME]).strip())
    name = _CURRENCY.sub("", name).casefold().replace("#", "number")
    name, percents = _PERCENT.subn("", name)
    return LooseName(comparable_name(name), percents > 0)


class HeaderCells:
    """The trimmed cells of a row that may be the header, ready to be searched for a column.

    Each method returns the positions of the cells that match, from 0.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._comparable = [
            (position, comparable_name(name[:_LONGEST_NAME]))
            for position, name in enumerate(names)
            if name
        ]
        self._loose: list[tuple[int, LooseName]] | None = None

    def with_own_name(self, column: Column) -> list[int]:
        wanted = _own_names(column)
        return [
            position
            for position, name in self._comparable
            if name in wanted and (column.is_percent or "%" not in self._names[position])
        ]

    def with_known_name(self, column: Column) -> list[int]:
        known = KNOWN_HEADERS.get(column.name, KnownHeaders(""))
        names = "|".join((column.name, *column.aliases, known.names))
        return self.with_any_of(names, column) or self.with_any_of(known.fallbacks, column)

    def with_any_of(self, names: str, column: Column) -> list[int]:
        if self._loose is None:
            # A cell that ends in a colon is a label in a title, as in "Ticker Symbol:,SPY".
            self._loose = [
                (position, loose_name(name))
                for position, name in enumerate(self._names)
                if name and not name.endswith(":")
            ]
        wanted = _loose_names(names)
        return [
            position
            for position, name in self._loose
            if name in wanted
            or (name.has_percent and column.is_percent and (name.letters, False) in wanted)
        ]

    def called(self, header: str) -> list[int]:
        """Find a header that the user gave. The closest spelling wins, and `#3` is a position."""
        header = header.strip()
        if exact := [position for position, name in enumerate(self._names) if name == header]:
            return exact
        if number := _POSITION.fullmatch(header):
            return [int(number[1]) - 1] if int(number[1]) <= len(self._names) else []
        words = header.casefold().split()
        letters = comparable_name(header)
        return [
            position
            for position, name in enumerate(self._names)
            if name.casefold().split() == words
        ] or [
            position
            for position, name in self._comparable
            if letters and name == letters and ("%" in self._names[position]) == ("%" in header)
        ]


@cache
def _own_names(column: Column) -> frozenset[str]:
    return frozenset(map(comparable_name, (column.name, *column.aliases)))


@cache
def _loose_names(names: str) -> frozenset[LooseName]:
    return frozenset(loose_name(name) for name in names.split("|") if name)
