"""How the domain asks for a table to be read from a file. `adapters/tables` does the reading."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, Protocol

from domain.formats.read_options import ReadOptions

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
    # Other names that count as much as its own. Those in `known_headers` count for less.
    aliases: tuple[str, ...] = ()
    max_length: int = 1000
    # A required column with this set may be blank in a row that has some other text to name it.
    may_be_blank: bool = False
    # It holds ids that a system gave out, so `NULL` is not a value and `AVG` is not a ticker.
    is_id: bool = False
    # It holds percentages. No other column is found under a header that has a `%`.
    is_percent: bool = False
    # It holds interest rates, where 0.06 beside 6 must be a fraction among percentages.
    is_rate: bool = False
    # It holds an amount that others often state as a percentage, which would mean something else.
    refuses_percents: bool = False

    @property
    def must_be_filled(self) -> bool:
        return self.required and not self.may_be_blank


@dataclass(frozen=True, slots=True)
class WantedTable:
    """The table that the caller wants from a file."""

    columns: Sequence[Column]
    # A workbook's sheet with one of these names is the table.
    sheet_names: tuple[str, ...] = ()
    # The names of other tables that the same workbook may hold, with some of the same columns.
    other_tables: tuple[str, ...] = ()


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
    # None for a text file.
    sheet: str | None = None
    header_row: int = 0
    # The header that each wanted column was found under.
    columns: dict[str, str] = field(default_factory=dict)
    # The headers of the other columns that were asked for, in the order of their values.
    kept_columns: list[str] = field(default_factory=list)
    # What else the sender should know, a sentence each.
    notes: list[str] = field(default_factory=list)


class Batch(NamedTuple):
    """Some of a table's rows, a column at a time, because whole columns are quick to handle.

    Every value is None or plain text that PostgreSQL and Python both read: `-1234.50` for a number,
    and `2024-02-13` for a date.
    """

    # Each row's number in the file.
    lines: Sequence[int]
    # The wanted columns in the caller's order, and then any kept ones.
    columns: list[Sequence[str | None]]


class TableReader(Protocol):
    def __call__(
        self, path: Path, wanted: WantedTable, options: ReadOptions, report: ReadReport
    ) -> Generator[Batch, None, None]:
        """Yield the table's data rows, and fill in `report` on the way.

        Raise InvalidInput, with the row, the column and the cause, for what is wrong or ambiguous.
        It blocks, so a server iterates it in a thread.
        """
