"""Keeps text as text when a spreadsheet opens our CSV."""

import re

FORMULA_STARTS = "=+-@\t\r"
# A signed number starts like a formula but is harmless. PostgreSQL uses this pattern too.
PLAIN_NUMBER = "^[+-][0-9]+([.][0-9]+)?$"


def as_text(cell: object) -> object:
    """The cell, with a `'` in front if a spreadsheet would run it."""
    if not isinstance(cell, str) or not cell or cell[0] not in FORMULA_STARTS:
        return cell
    return cell if re.fullmatch(PLAIN_NUMBER, cell) else f"'{cell}"
