"""Tells notes and headings from data.

A row that could be either counts as data. It is then read or refused, but never silently lost.
"""

import re

from adapters.tables.dates import date_readings
from adapters.tables.numbers import number_readings
from adapters.tables.table import Table
from domain.formats.tables import Kind

# How notes begin: a comment sign, a rule of dashes, "Label:", "Source ...", "12 rows".
_MARKED_NOTE = re.compile(
    r"(?:#|//|\*+|©|--).* |[-=_*`]{3,}|[^:]*[a-z] ?:(?: |$)|confidential$"
    r"|(?:notes?|sources?|generated|exported|printed|created|copyright|end of|as of|page) "
    r"|\(?[0-9,]+ (?:rows?|records?|row\(s\))",
    re.IGNORECASE,
)
# The beginnings that no name has. "Source Capital" and "Page Group" are companies.
_SURE_NOTE = re.compile(
    r"(?:#|//|\*+|--) |©|[-=_*`]{3,}|copyright |(?:notes?|sources?|quelle|hinweis|stand) ?:"
    r"|(?:generated|exported|printed|created) (?:on|at|by)\b|as of |end of ",
    re.IGNORECASE,
)
_MAX_NOTE_START = 500


def is_note(cells: list[str], table: Table) -> bool:
    """Whether the row starts with a sentence or like a note, and has no data beside that.

    `cells` are trimmed, and at least one is filled.
    """
    label_position, text = next((position, cell) for position, cell in enumerate(cells) if cell)
    marked = bool(_MARKED_NOTE.match(text[:_MAX_NOTE_START]))
    if not marked and not _is_sentence(text):
        return False
    if text.endswith(":") and sum(map(bool, cells)) <= 2:
        return True
    if _fills_the_header(cells, table) and not _SURE_NOTE.match(text):
        # Commas can split a sentence into just as many cells, and then the key is part of it.
        key = cells[table.positions[table.key]]
        if not _is_sentence(key):
            return False
    # An unquoted note is split at its commas, so its other cells may hold more words.
    marked_in_required_column = marked and any(
        position == label_position and column.required
        for column, position in table.positions.items()
    )
    for column, position in table.positions.items():
        cell = cells[position] if position < len(cells) and position != label_position else ""
        if not cell:
            continue
        if column.kind is not Kind.TEXT:
            if number_readings(cell) or date_readings(cell):
                return False
        elif column.required and _could_be_a_key(cell) and not marked_in_required_column:
            return False
    # A cash line with no symbol has its figures in columns that may not be wanted.
    is_whole_row = len(cells) >= table.width and not marked and table.key.may_be_blank
    return not (is_whole_row and any(map(number_readings, cells[label_position + 1 :])))


def is_heading(cells: list[str], table: Table) -> bool:
    """Whether the row is only a word such as "Equities", in a table whose rows have figures.

    This matters where the key may be blank. Anywhere else, such a row is refused for its key.
    """
    key_position = table.positions[table.key]
    key = cells[key_position] if key_position < len(cells) else ""
    if not table.key.may_be_blank or (key and _could_be_a_key(key)):
        return False
    has_figures = any(column.kind is not Kind.TEXT for column in table.positions)
    (text, *others) = filter(None, cells)
    return has_figures and not others and not number_readings(text)


def _fills_the_header(cells: list[str], table: Table) -> bool:
    if len(cells) < table.width or table.width < 2:
        return False
    pairs = zip(cells, table.header.names[: table.width], strict=False)
    return all(cell for cell, name in pairs if name)


def _could_be_a_key(cell: str) -> bool:
    """A key is one word, or words in capitals such as `BVM IM`."""
    return " " not in cell or cell.isupper()


def _is_sentence(text: str) -> bool:
    # Names such as "Bank of New York" have at most one word in lower case.
    words = text.split()
    lower = sum(word.islower() for word in words)
    return len(words) >= 3 and lower >= 2
