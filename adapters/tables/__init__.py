"""Reads text files and workbooks as people save them. Start at `reader.py`."""

from adapters.tables.opening import header_in, sheet_names_in
from adapters.tables.reader import read_batches, read_rows
from adapters.tables.sheets import is_named_for

__all__ = ["header_in", "is_named_for", "read_batches", "read_rows", "sheet_names_in"]
