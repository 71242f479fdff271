"""Writes rows in the text format of PostgreSQL's COPY.

Numbers and dates come from a file as text. Passing that on is several times as quick as making
Python objects of them for the binary format.
"""

from collections.abc import Sequence
from typing import cast

from domain.formats.tables import Batch

_NULL = "\\N"
_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}
_ESCAPING = str.maketrans(_ESCAPES)


def as_copy_text(constants: Sequence[str], batch: Batch) -> bytes:
    """Each row has the constants, its line number, and then its values. There must be a row."""
    start = "".join(f"{constant.translate(_ESCAPING)}\t" for constant in constants)
    rows = zip(map(str, batch.lines), *map(_escaped, batch.columns), strict=True)
    return (start + f"\n{start}".join(map("\t".join, rows)) + "\n").encode()


def _escaped(column: Sequence[str | None]) -> Sequence[str]:
    everything = "".join(filter(None, column))
    if any(special in everything for special in _ESCAPES):
        return [_NULL if value is None else value.translate(_ESCAPING) for value in column]
    if all(column):
        return cast(Sequence[str], column)
    return [_NULL if value is None else value for value in column]
