"""Unpacks compressed files, and reads every format but delimited text as sheets of text cells."""

from adapters.tables.formats.archives import unpack
from adapters.tables.formats.sheets import open_sheets

__all__ = ["open_sheets", "unpack"]
