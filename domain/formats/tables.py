"""Tabular files, as the domain asks for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, Literal, Protocol

DecimalMark = Literal["dot", "comma"]
MAX_REPORTED_SKIPS = 100


class Kind(Enum):
    TEXT = auto()  # str
    DECIMAL = auto()  # Decimal
    INTEGER = auto()  # int, within 32 bits
    DATE = auto()  # date


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: Kind = Kind.TEXT
    required: bool = False  # it must be in the header, and filled in on every row
    aliases: tuple[str, ...] = ()
    max_length: int = 1000


@dataclass(frozen=True, slots=True)
class Skipped:
    """Lines `first_line` to `last_line` were left out, all for one reason."""

    first_line: int
    last_line: int
    reason: str


@dataclass(slots=True)
class ReadReport:
    rows: int = 0
    ignored_columns: list[str] = field(default_factory=list)
    skipped_lines: int = 0
    skipped: list[Skipped] = field(default_factory=list)  # the first MAX_REPORTED_SKIPS


class TableReader(Protocol):
    def __call__(
        self,
        path: Path,
        columns: Sequence[Column],
        report: ReadReport,
        decimal: DecimalMark | None = None,
    ) -> Iterator[tuple[Any, ...]]:
        """Yield `(row number in the file, *values)` in the order of `columns`; None for blank.

        Fill in `report` on the way. Raise InvalidInput, with the row, the column and the cause,
        for what is wrong or ambiguous. It blocks, so a server iterates it in a thread.
        """
