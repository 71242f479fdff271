"""How the domain asks for a CSV or xlsx file to be read. `adapters/tables` does the reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, Literal, Protocol

DecimalMark = Literal["dot", "comma"]
MAX_REPORTED_SKIPS = 100


class Kind(Enum):
    """What a column holds. Beside each kind is the type of its values."""

    TEXT = auto()  # str
    DECIMAL = auto()  # Decimal
    INTEGER = auto()  # int, within 32 bits
    DATE = auto()  # date


@dataclass(frozen=True, slots=True)
class Column:
    """A column that the caller wants from a file."""

    name: str
    kind: Kind = Kind.TEXT
    # A required column must be in the header, and filled in on every row.
    required: bool = False
    # Other names that the header may give it.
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
    """What a reader took from a file and what it left out, to be shown to the file's sender."""

    rows: int = 0
    ignored_columns: list[str] = field(default_factory=list)
    skipped_lines: int = 0
    # Only the first MAX_REPORTED_SKIPS are listed. `skipped_lines` counts them all.
    skipped: list[Skipped] = field(default_factory=list)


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
