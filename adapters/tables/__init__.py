"""Reads text files and workbooks as people save them. Start at `reader.py`."""

from adapters.tables.opening import header_in, sheet_names_in
from adapters.tables.reader import read_batches, read_rows

__all__ = ["header_in", "read_batches", "read_rows", "sheet_names_in"]
