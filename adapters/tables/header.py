"""Finds the header row, and the wanted columns in it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from adapters.tables.cells import Chunks, trim
from adapters.tables.names import HeaderCells
from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column

_ROWS_SEARCHED = 100


@dataclass(frozen=True, slots=True)
class Header:
    """A row taken as the header, and how well it matches the wanted columns."""

    # It is 0 in a file that has no header. The names are then `#1`, `#2` and so on.
    line: int
    names: list[str]
    # For each wanted column's name, the positions of the cells that name it. There should be one.
    matches: Mapping[str, list[int]]
    # The columns that were found by a publisher's name for them, and not by their own or by a flag.
    guessed: frozenset[str]
    # The columns that must be there and are not.
    missing: list[str]
    # Whether the row looks like one of a list of labels and values, such as "Ticker,SPY".
    is_label: bool = False

    @property
    def found(self) -> int:
        """How many of the wanted columns it has."""
        return sum(map(bool, self.matches.values()))

    @property
    def complete(self) -> bool:
        return self.found > 0 and not self.missing

    def is_complete_without_guesses(self, columns: Sequence[Column]) -> bool:
        required = {column.name for column in columns if column.required}
        return self.complete and self.guessed.isdisjoint(required)

    def position(self, column: Column) -> int | None:
        """Where the column is in a row. None if the file lacks it, or has two that could be it."""
        match = self.matches[column.name]
        return match[0] if len(match) == 1 else None


def as_header(
    line: int,
    cells: Sequence[str],
    columns: Sequence[Column],
    options: ReadOptions,
    *,
    guess: bool = True,
    is_label: bool = False,
) -> Header:
    """Match a row's cells against the wanted columns, whether or not it is the header.

    A header that the user gave comes first, then a column's own name, and then a known name. A cell
    that one of these has taken is not offered to the later ones.
    """
    names = [cell and trim(cell) for cell in cells]
    searched = HeaderCells(names)
    matches = {name: searched.called(header) for name, header in options.columns.items()}

    def untaken(positions: list[int]) -> list[int]:
        return [each for each in positions if not any(each in match for match in matches.values())]

    others = [column for column in columns if column.name not in options.columns]
    for column in others:
        matches[column.name] = untaken(searched.with_own_name(column))
    guessed = set()
    for column in others:
        if guess and not matches[column.name]:
            matches[column.name] = untaken(searched.with_known_name(column))
            if matches[column.name]:
                guessed.add(column.name)
    missing = [
        column.name
        for column in columns
        if (column.required or column.name in options.columns) and not matches[column.name]
    ]
    return Header(line, names, matches, frozenset(guessed), missing, is_label)


def find_header(chunks: Chunks, columns: Sequence[Column], options: ReadOptions) -> Header | None:
    """The likeliest header among the first rows, even if it lacks required columns."""
    if options.header_row is not None:
        return _given_header(chunks, columns, options, options.header_row)
    rows = _filled_rows(chunks, first=1, last=_ROWS_SEARCHED)
    # Our own names are tried in all the rows before any guess, because a title can hold known
    # names too. A single match is not enough, since it may be only a label, as in "Ticker,SPY".
    for guess in (False, True):
        for line, cells in rows.items():
            header = as_header(line, cells, columns, options, guess=guess)
            if header.complete and header.found > 1:
                return as_header(line, cells, columns, options)
    return best_header(
        as_header(line, cells, columns, options, is_label=_is_in_list_of_labels(line, rows))
        for line, cells in rows.items()
    )


def best_header(headers: Iterable[Header | None]) -> Header | None:
    """Prefer a complete header, then the one with more wanted columns, then with more names."""

    def rank(header: Header) -> tuple[bool, int, int]:
        return header.complete, header.found, sum(map(bool, header.names))

    return max(filter(None, headers), key=rank, default=None)


def _given_header(
    chunks: Chunks, columns: Sequence[Column], options: ReadOptions, line: int
) -> Header | None:
    if line:
        cells = _filled_rows(chunks, first=line, last=line).get(line)
        return as_header(line, cells, columns, options) if cells else None
    rows = list(_filled_rows(chunks, first=1, last=_ROWS_SEARCHED).values())
    if not rows:
        return None
    numbers = [f"#{number}" for number in range(1, len(rows[0]) + 1)]
    return as_header(0, numbers, columns, options)


def _filled_rows(chunks: Chunks, *, first: int, last: int) -> dict[int, list[str]]:
    rows: dict[int, list[str]] = {}
    with closing(chunks):
        try:
            for chunk in chunks:
                for line, cells in zip(*chunk, strict=True):
                    # A sheet may start far down, so the search goes on to its first filled row.
                    if line > last and (rows or first == last):
                        return rows
                    if line >= first and any(map(trim, filter(None, cells))):
                        rows[line] = cells
        except InvalidInput:
            # Quotes look broken under the wrong delimiter. If this delimiter is the right one, the
            # same error is raised again when the rows are read.
            if not rows and first != last:
                raise
    return rows


def _is_in_list_of_labels(line: int, rows: Mapping[int, list[str]]) -> bool:
    def is_pair(cells: list[str]) -> bool:
        return sum(map(bool, map(trim, filter(None, cells)))) == 2

    has_colon = any(trim(cell).endswith(":") for cell in rows[line] if cell)
    return is_pair(rows[line]) and (has_colon or is_pair(rows.get(line - 1, [])))
