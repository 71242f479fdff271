"""Tells notes and totals rows from data.

A row that could be either counts as data. It is then read or refused, but never silently lost.
"""

import re
from collections.abc import Sequence

from adapters.tables.dates import date_readings
from adapters.tables.numbers import number_readings
from domain.formats.tables import Column, Kind

# Each wanted column that the file has, with its position in a row.
ColumnPositions = Sequence[tuple[Column, int]]

# "Sum" is matched by case, because SUM in capitals is a ticker.
_TOTAL = re.compile(
    r"(?i:(?:(?:grand|sub)[ -]?)?totals?(?:[ :(].*)?|summe|gesamt|average|count):?|[Ss]um:?"
)
_COUNT = re.compile(r"[0-9]+(?: \w+)?")
# How notes begin: a comment sign, a rule of dashes, "Label:", "Source ...", "12 rows".
_MARKED_NOTE = re.compile(
    r"(?:#|//|\*+|©|--).* |[-=_*`]{3,}|[^:]*[a-z] ?:(?: |$)|confidential$"
    r"|(?:notes?|sources?|generated|exported|printed|created|copyright|end of|as of|page) "
    r"|\(?[0-9,]+ (?:rows?|records?|row\(s\))",
    re.IGNORECASE,
)
# A cheap test that most data passes: the cell is one word, and no note or total starts with it.
is_plainly_data = re.compile(
    r"(?!(?i:total|sub|grand|sum|gesamt|average|count|confidential))[^\W_][\w./^-]*"
).fullmatch


def is_total(cells: list[str], column_positions: ColumnPositions) -> bool:
    """Whether the row has a label such as "Total", and only figures or counts beside it."""
    label_position = next(
        (position for position, cell in enumerate(cells) if _TOTAL.fullmatch(cell)), None
    )
    if label_position is None:
        return False
    # With no figure beside it, "Total Market" is a name, perhaps in a cut-off row.
    if " " in cells[label_position] and not any(map(str.isdigit, "".join(cells))):
        return False
    label_is_in_required_column = any(
        position == label_position and column.required for column, position in column_positions
    )
    for column, cell in _other_filled_cells(cells, column_positions, label_position):
        # A date means that the row is data. A cell of up to three characters is only a count.
        if column.kind is Kind.DATE and len(cell) > 3:
            return False
        if column.kind is Kind.TEXT and not (
            label_is_in_required_column and _COUNT.fullmatch(cell)
        ):
            return False
    return label_is_in_required_column or not any(cells[:label_position])


def is_note(cells: list[str], column_positions: ColumnPositions) -> bool:
    """Whether the row starts with a sentence or like a note, and has no data beside that."""
    label_position, text = next((position, cell) for position, cell in enumerate(cells) if cell)
    marked = bool(_MARKED_NOTE.match(text))
    if not marked and not _is_sentence(text):
        return False
    if text.endswith(":") and sum(map(bool, cells)) <= 2:
        return True
    # An unquoted note is split at its commas, so its other cells may hold more words.
    marked_in_required_column = marked and any(
        position == label_position and column.required for column, position in column_positions
    )
    for column, cell in _other_filled_cells(cells, column_positions, label_position):
        if column.kind is not Kind.TEXT:
            if number_readings(cell) or date_readings(cell):
                return False
        elif column.required and " " not in cell and not marked_in_required_column:
            return False
    return True


def _is_sentence(text: str) -> bool:
    # Names such as "Bank of New York" have at most one word in lower case.
    words = text.split()
    lower = sum(word.islower() for word in words)
    return len(words) >= 3 and lower >= 2


def _other_filled_cells(
    cells: list[str], column_positions: ColumnPositions, label_position: int
) -> list[tuple[Column, str]]:
    return [
        (column, cells[position])
        for column, position in column_positions
        if position != label_position and position < len(cells) and cells[position]
    ]
