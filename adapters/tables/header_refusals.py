"""Refuses a header that will not do, with the flag that would mend it."""

import shlex
from collections.abc import Sequence
from difflib import get_close_matches
from urllib.parse import quote_plus

from adapters.tables.cells import quote
from adapters.tables.header import Header
from adapters.tables.names import HeaderCells, comparable_name
from adapters.tables.numbers import number_readings
from domain.errors import InvalidInput
from domain.formats.known_headers import KNOWN_HEADERS, KnownHeaders
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column

_HEADERS_LISTED = 30
_SUGGESTIONS = 3
_LONGEST_IN_A_FLAG = 80


def require_usable(
    header: Header | None, columns: Sequence[Column], options: ReadOptions, sheet: str | None = None
) -> Header:
    """Return the header, or refuse a file that lacks a required column or has one twice."""
    if header is None:
        if options.header_row:
            raise InvalidInput(f"Row {options.header_row} is empty, so it cannot be the header")
        names = ", ".join(column.name for column in columns)
        what = "file" if sheet is None else f"sheet {quote(sheet)}"
        raise InvalidInput(f"The {what} is empty; it needs a header row such as {names}")
    where = f"Row {header.line or 1}" + ("" if sheet is None else f" of sheet {quote(sheet)}")
    if not header.complete:
        raise InvalidInput(f"{where}: {_what_is_missing(header, columns, options)}")
    for column in columns:
        is_optional_guess = column.name in header.guessed and not column.required
        if len(header.matches[column.name]) > 1 and not is_optional_guess:
            raise InvalidInput(f"{where}: {two_candidates(header, column)}")
    return header


def two_candidates(header: Header, column: Column) -> str:
    positions = header.matches[column.name][:_SUGGESTIONS]
    first, second = (f"{quote(header.names[at])} (column {at + 1})" for at in positions[:2])
    verb = "could both be" if column.name in header.guessed else "are both"
    flags = _flags(header, column, positions)
    return f"{first} and {second} {verb} {column.name}; choose with {flags}"


def listed(names: Sequence[str]) -> str:
    found = [quote(name) for name in names if name]
    more = " and more" if len(found) > _HEADERS_LISTED else ""
    return f"{', '.join(found[:_HEADERS_LISTED])}{more}"


def _what_is_missing(header: Header, columns: Sequence[Column], options: ReadOptions) -> str:
    missing = [column for column in columns if column.name in header.missing] or columns[:1]
    lacks = ", ".join(
        f"{quote(options.columns[column.name])} (given for {column.name})"
        if column.name in options.columns
        else column.name
        for column in missing
    )
    sentences = [f"the header lacks {lacks}; it has {listed(header.names)}"]
    if header.line and not header.found and sum(map(bool, map(number_readings, header.names))) > 1:
        sentences.append(
            "If the file has no header, add --header-row 0 (?headerRow=0 in an upload), and give "
            f"each column's number, as in --column '{missing[0].name}=#2'"
        )
        return ". ".join(sentences)
    for column in missing:
        flags = _flags(header, column, _likeliest(header, column, options))
        sentences.append(f"For {column.name}, add {flags}")
    return ". ".join(sentences)


def _likeliest(header: Header, column: Column, options: ReadOptions) -> list[int]:
    """The positions of the unused headers that look most like the column's."""
    known = KNOWN_HEADERS.get(column.name, KnownHeaders(""))
    cells = HeaderCells(header.names)
    positions = cells.with_known_name(column)
    for suggestion in known.suggestions.split("|"):
        positions += cells.with_any_of(suggestion, column)
    position_of = {
        comparable_name(name[:_LONGEST_IN_A_FLAG]): position
        for position, name in enumerate(header.names[:1000])
        if name and (column.is_percent or "%" not in name)
    }
    for name in (options.columns.get(column.name, column.name), *known.names.split("|")):
        close = get_close_matches(comparable_name(name), position_of, cutoff=0.7)
        positions += [position_of[each] for each in close]
    taken = {position for match in header.matches.values() for position in match}
    return [each for each in dict.fromkeys(positions) if each not in taken][:_SUGGESTIONS]


def _flags(header: Header, column: Column, positions: Sequence[int]) -> str:
    """The flags that choose each of these cells, quoted for a shell."""
    names = [_name_in_flag(header, position) for position in positions] or ["HEADER"]
    flags = " or ".join(f"--column {shlex.quote(f'{column.name}={name}')}" for name in names)
    return f"{flags} (?column.{column.name}={quote_plus(names[0])} in an upload)"


def _name_in_flag(header: Header, position: int) -> str:
    name = " ".join(header.names[position].split())
    is_usable = name.isprintable() and len(name) <= _LONGEST_IN_A_FLAG
    if is_usable and HeaderCells(header.names).called(name) == [position]:
        return name
    return f"#{position + 1}"
