"""Keeps text as text when a spreadsheet opens our CSV, and undoes that when we read one."""

import re

FORMULA_STARTS = "=+-@\t\r"
# A signed number or a lone dash starts like a formula but is harmless. PostgreSQL uses this
# pattern too.
NOT_A_FORMULA = "^(-|[+-][0-9]+([.][0-9]+)?)$"


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run this text, if it were a field of a CSV file."""
    return bool(text) and text[0] in FORMULA_STARTS and not re.fullmatch(NOT_A_FORMULA, text)


def as_text(cell: object) -> object:
    """The cell, with a `'` in front if a spreadsheet would run it.

    Text that already looks escaped, such as `'=x`, gets one more, so that `without_escape` can
    tell it from an escaped `=x`.
    """
    return f"'{cell}" if isinstance(cell, str) and is_formula(cell.lstrip("'")) else cell


def without_escape(text: str) -> str:
    """Undo `as_text`. An apostrophe that it would not have added, as in `'t Hooft`, stays."""
    return text[1:] if text.startswith("'") and is_formula(text.lstrip("'")) else text
