"""Keeps text as text when a spreadsheet opens our CSV."""

FORMULA_STARTS = "=+-@\t\r"
PLAIN_NUMBER = "^[+-][0-9]+([.][0-9]+)?$"  # the same to Python and to PostgreSQL
