"""What both kinds of file are reduced to: numbered rows of text cells."""

from collections.abc import Generator
from decimal import Decimal

from domain.errors import InvalidInput

Rows = Generator[tuple[int, list[str]], None, None]

# Zero-width marks come with pasted text, and Ctrl-Z ends files from DOS tools.
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_PADDING = f" \t\r\n\xa0\u2009\u202f\u3000{_INVISIBLE}"
_NOT_AVAILABLE = frozenset(
    {"na", "n/a", "n.a.", "#n/a", "#n/a n/a", "<na>", "null", "(null)", "\\n", "none", "nan", "nat"}
    | {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)


class Number(str):
    """A workbook's numeric cell: the text it displays, and a value with no mark to judge."""

    value: Decimal

    def __new__(cls, text: str, value: Decimal) -> "Number":
        cell = super().__new__(cls, text)
        cell.value = value
        return cell


class Faulty(str):
    """A cell that cannot be read. That matters only if it is in a wanted column of a data row."""

    cause: str

    def __new__(cls, text: str, cause: str) -> "Faulty":
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


class BadCell(Exception):
    """The cause and the fix, worded to follow the cell's value."""


def trim(cell: str) -> str:
    return cell.strip().strip(_PADDING)


def is_not_available(text: str) -> bool:
    return text.lower() in _NOT_AVAILABLE


def quote(text: str) -> str:
    """Short, and on one line whatever it holds."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def cell_error(line: int, column: str, cell: str, cause: object) -> InvalidInput:
    shown = quote(trim(cell)) if trim(cell) else "the cell"
    return InvalidInput(f"Row {line}, column {column}: {shown} {cause}")
