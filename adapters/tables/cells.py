"""What every kind of file is reduced to: numbered rows of text cells."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from decimal import Decimal

from domain.errors import InvalidInput

# Each row is its line number in the file, from 1, and its cells.
Rows = Generator[tuple[int, list[str]], None, None]

# Zero-width marks come with pasted text, and Ctrl-Z ends files from DOS tools.
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_PADDING = f" \t\r\n\xa0\u2009\u202f\u3000{_INVISIBLE}"
_NOT_AVAILABLE = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "#n/a n/a", "<na>", "null", "(null)", "\\n", "none", "nan", "nat"}
    | {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)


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

    The message gives the cause and the fix. `cell_error` puts the row, column and value before it.
    """


def trim(cell: str) -> str:
    return cell.strip().strip(_PADDING)


def is_not_available(text: str) -> bool:
    """Whether the text is one of the usual ways to write that there is no value."""
    return text.lower() in _NOT_AVAILABLE


def quote(text: str) -> str:
    """Quote a cell for a message, cut short and on one line whatever it holds."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def cell_error(line: int, column: str, cell: str, cause: object) -> InvalidInput:
    shown = quote(trim(cell)) if trim(cell) else "the cell"
    return InvalidInput(f"Row {line}, column {column}: {shown} {cause}")
