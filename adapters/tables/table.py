"""An open table, and where its columns are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from adapters.tables.cells import Chunks, quote
from adapters.tables.header import Header
from adapters.tables.header_refusals import listed
from adapters.tables.names import HeaderCells
from domain.errors import InvalidInput
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Column
from domain.formats.text import is_storable

# PostgreSQL can select about 1,600 columns at once.
_MAX_KEPT_COLUMNS = 1000


@dataclass(frozen=True)
class Table:
    """A text file or a sheet whose header has been found."""

    # Each call starts again from the file's first row.
    chunks: Callable[[], Chunks]
    header: Header
    columns: Sequence[Column]
    options: ReadOptions
    # A text file has a delimiter, and a workbook has a sheet.
    delimiter: str | None = None
    sheet: str | None = None
    # A quick search of the whole file. If it gives False, no number in it can show a decimal comma.
    may_show_decimal_comma: Callable[[], bool] = lambda: True

    @cached_property
    def positions(self) -> dict[Column, int]:
        """Each wanted column that the file has, with its position in a row."""
        found = {column: self.header.position(column) for column in self.columns}
        return {column: position for column, position in found.items() if position is not None}

    @cached_property
    def width(self) -> int:
        """The number of cells up to and including the last that has a name or is wanted."""
        named = [position for position, name in enumerate(self.header.names) if name]
        return max(*named, *self.positions.values(), 0) + 1

    @cached_property
    def key(self) -> Column:
        """The column that best tells data from other rows: required if any is, text if possible."""
        return min(self.positions, key=lambda column: (not column.required, column.kind.value))

    @cached_property
    def kept(self) -> dict[str, int]:
        """The other columns that the user asked for, by their heading in the result."""
        names = self.header.names[: self.width]
        positions = []
        for header in self.options.keep:
            if not (found := HeaderCells(names).called(header)):
                raise InvalidInput(
                    f"Row {self.header.line}: the header lacks {quote(header)}, which --keep "
                    f"names; it has {listed(names)}"
                )
            positions += found
        if self.options.keep_all:
            wanted = set(self.positions.values())
            positions += [at for at, name in enumerate(names) if name and at not in wanted]
        if len(positions) > _MAX_KEPT_COLUMNS:
            raise InvalidInput(f"At most {_MAX_KEPT_COLUMNS} columns can be kept; use --keep")
        taken = {column.name.casefold() for column in self.columns}
        kept = {}
        for position in dict.fromkeys(positions):
            heading = " ".join(names[position].split())
            if not heading or not is_storable(heading):
                heading = f"column {position + 1}"
            # Programs that read the export need each heading to differ from the others.
            while heading in kept or heading.casefold() in taken:
                heading = f"{heading} (column {position + 1})"
            kept[heading] = position
        return kept
