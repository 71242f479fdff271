"""Reads CSV and xlsx files as people save them."""

from adapters.tables.reader import read_table

__all__ = ["read_table"]
