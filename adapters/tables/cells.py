"""What every kind of file is reduced to: numbered rows of text cells."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from domain.errors import InvalidInput

# Each row is its line number in the file, from 1, and its cells.
Rows = Generator[tuple[int, list[str]], None, None]

# Zero-width marks come with pasted text, and Ctrl-Z ends files from DOS tools.
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_PADDING = f" \t\r\n\xa0\u2009\u202f\u3000{_INVISIBLE}"
_NOT_AVAILABLE = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "#n/a n/a", "<na>", "null", "(null)", "\\n", "none", "nan", "nat"}
    | {"#nv", "nil", "<null>", "[null]", "(blank)", "(leer)", "(none)", "#null!", "undefined"}
    | {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)


class Chunk(NamedTuple):
    """Some rows that follow each other in a file, and the line that each starts on."""

    lines: Sequence[int]
    rows: Sequence[list[str]]


Chunks = Generator[Chunk, None, None]


@dataclass(frozen=True, slots=True)
class Sheet:
    """One sheet of a workbook, or one table of an HTML page."""

    name: str
    # Each call starts again from the first row. Empty rows are left out, and a row may end at its
    # last filled cell. A cell that is merged down a column is repeated in each of its rows.
    rows: Callable[[], Rows]
    hidden: bool = False


class NumericCell(str):
    """A workbook's number. As a string it is the text that the cell displays.

    `value` is the number itself, so there is no decimal mark to work out. In a percent format
    it is the percentage: 6.125 for a cell that holds 0.06125.
    """

    value: Decimal
    is_percent: bool

    def __new__(cls, text: str, value: Decimal, is_percent: bool = False) -> "NumericCell":
        cell = super().__new__(cls, text)
        cell.value = value
        cell.is_percent = is_percent
        return cell


class UnreadableCell(str):
    """A cell such as `#DIV/0!`, with the cause of its refusal.

    It is refused only if it turns out to be in a wanted column of a data row.
    """

    cause: str

    def __new__(cls, text: str, cause: str) -> "UnreadableCell":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


class BadCell(Exception):
    """A cell cannot be converted.

    The message gives the cause and the fix. `CellRefused` puts the row, column and value before it.
    """

    # The cell itself, which `convert_each` fills in so that its row can be found.
    cell = ""


def convert_each(convert: Callable[[str], str | None], cells: Iterable[str]) -> list[str | None]:
    values = []
    for cell in cells:
        try:
            values.append(convert(cell))
        except BadCell as cause:
            cause.cell = cell
            raise
    return values


def trim(cell: str) -> str:
    return cell.strip().strip(_PADDING)


def is_not_available(text: str) -> bool:
    """Whether the text is one of the usual ways to write that there is no value."""
    return text.lower() in _NOT_AVAILABLE


def has_not_available(cells: Iterable[str]) -> bool:
    return not _NOT_AVAILABLE.isdisjoint(map(str.lower, cells))


def is_plain_text(cells: Sequence[str]) -> bool:
    """Whether none of the cells is a NumericCell or an UnreadableCell, which hold more."""
    return set(map(type, cells)) == {str}


def quote(text: str) -> str:
    """Quote a cell for a message, cut short and on one line whatever it holds."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


class CellRefused(InvalidInput):
    """A file is refused because of one cell."""

    def __init__(self, line: int, column: str, cell: str, cause: object) -> None:
        shown = quote(trim(cell)) if trim(cell) else "the cell"
        super().__init__(f"Row {line}, column {column}: {shown} {cause}")
        self.line = line
        self.column = column
