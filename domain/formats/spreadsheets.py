"""Keeps text as text when a spreadsheet opens our CSV."""

import re

FORMULA_STARTS = "=+-@\t\r"
PLAIN_NUMBER = "^[+-][0-9]+([.][0-9]+)?$"  # the same to Python and to PostgreSQL


def as_text(cell: object) -> object:
    """The cell, with a `'` in front if a spreadsheet would run it."""
    runs = isinstance(cell, str) and cell and cell[0] in FORMULA_STARTS
    return f"'{cell}" if runs and not re.fullmatch(PLAIN_NUMBER, str(cell)) else cell
