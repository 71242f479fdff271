"""Tells notes and totals from data. A row in doubt is data, to be read or refused."""

import re
from collections.abc import Sequence

from adapters.tables.dates import date_readings
from adapters.tables.numbers import number_readings
from domain.formats.tables import Column, Kind

Placed = Sequence[tuple[Column, int]]

# SUM in capitals is a ticker.
_TOTAL = re.compile(
    r"(?i:(?:(?:grand|sub)[ -]?)?totals?(?:[ :(].*)?|summe|gesamt|average|count):?|[Ss]um:?"
)
_COUNT = re.compile(r"[0-9]+(?: \w+)?")
_MARKED_NOTE = re.compile(
    r"(?:#|//|\*+|©|--).* |[-=_*`]{3,}|[^:]*[a-z] ?:(?: |$)|confidential$"
    r"|(?:notes?|sources?|generated|exported|printed|created|copyright|end of|as of|page) "
    r"|\(?[0-9,]+ (?:rows?|records?|row\(s\))",
    re.IGNORECASE,
)
# The cheap test that most rows pass: one word that starts no remark.
is_ordinary = re.compile(
    r"(?!(?i:total|sub|grand|sum|gesamt|average|count|confidential))[^\W_][\w./^-]*"
).fullmatch


def is_total(cells: list[str], placed: Placed) -> bool:
    label = next((at for at, cell in enumerate(cells) if _TOTAL.fullmatch(cell)), None)
    if label is None:
        return False
    # With no figure beside it, "Total Market" is a name, perhaps in a cut-off row.
    if " " in cells[label] and not any(map(str.isdigit, "".join(cells))):
        return False
    names_the_row = any(at == label and column.required for column, at in placed)
    for column, cell in _others(cells, placed, label):
        if column.kind is Kind.DATE and len(cell) > 3:  # anything shorter is a count
            return False
        if column.kind is Kind.TEXT and not (names_the_row and _COUNT.fullmatch(cell)):
            return False
    return names_the_row or not any(cells[:label])


def is_note(cells: list[str], placed: Placed) -> bool:
    label, text = next((at, cell) for at, cell in enumerate(cells) if cell)
    marked = bool(_MARKED_NOTE.match(text))
    if not marked and not _is_sentence(text):
        return False
    if text.endswith(":") and sum(map(bool, cells)) <= 2:
        return True
    # An unquoted note is split at its commas, so its other cells may hold more words.
    opens_key = marked and any(at == label and column.required for column, at in placed)
    for column, cell in _others(cells, placed, label):
        if column.kind is not Kind.TEXT:
            if number_readings(cell) or date_readings(cell):
                return False
        elif column.required and " " not in cell and not opens_key:
            return False
    return True


def _is_sentence(text: str) -> bool:
    # Names such as "Bank of New York" have at most one word in lower case.
    words = text.split()
    lower = sum(word.islower() for word in words)
    return len(words) >= 3 and lower >= 2


def _others(cells: list[str], placed: Placed, label: int) -> list[tuple[Column, str]]:
    return [(c, cells[at]) for c, at in placed if at != label and at < len(cells) and cells[at]]
