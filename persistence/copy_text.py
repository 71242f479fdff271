"""Writes rows in the text format of PostgreSQL's COPY.

Numbers and dates come from a file as text. Passing that on is several times as quick as making
Python objects of them for the binary format.
"""

import re
from collections.abc import Iterator, Sequence
from typing import cast

from domain.formats.tables import Batch

_NULL = "\\N"
_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}
_ESCAPE = re.compile(r"\\.")
_ESCAPING = str.maketrans(_ESCAPES)


def as_copy_text(constants: Sequence[str], batch: Batch) -> bytes:
    """Each row has the constants, its line number, and then its values. There must be a row."""
    start = "".join(f"{constant.translate(_ESCAPING)}\t" for constant in constants)
    rows = zip(map(str, batch.lines), *map(_escaped, batch.columns), strict=True)
    return (start + f"\n{start}".join(map("\t".join, rows)) + "\n").encode()


def rows_of_copy_text(text: bytes) -> Iterator[list[str]]:
    """Read such text back, with an empty string for None."""
    for line in text.decode().split("\n")[:-1]:
        yield [_ESCAPE.sub(_unescaped, value) for value in line.split("\t")]


def _unescaped(escape: re.Match[str]) -> str:
    return next((plain for plain, written in _ESCAPES.items() if written == escape[0]), "")


def _escaped(column: Sequence[str | None]) -> Sequence[str]:
    everything = "".join(filter(None, column))
    if any(special in everything for special in _ESCAPES):
        return [_NULL if value is None else value.translate(_ESCAPING) for value in column]
    if all(column):
        return cast(Sequence[str], column)
    return [_NULL if value is None else value for value in column]
