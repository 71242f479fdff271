"""What all the formats share once cells have positions: merged cells, and limits on sparseness."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from adapters.tables.cells import Rows, Sheet, UnreadableCell
from adapters.tables.formats.limits import MAX_CELL_LENGTH, MAX_MERGES, too_large

UNCALCULATED = "is a formula with no result; open the workbook in a spreadsheet and save it"
# Up to this many columns, a row may be as empty as it likes.
_NARROW = 256


def error_cell(text: str) -> UnreadableCell:
    return UnreadableCell(text, "is a spreadsheet error; correct the formula or clear the cell")


def text_cell(text: str) -> str:
    if len(text) > MAX_CELL_LENGTH:
        return UnreadableCell(text[:100], f"has over {MAX_CELL_LENGTH} characters; shorten it")
    return text.replace("\r\n", "\n")


def place(cells: list[str], column: int, cell: str) -> None:
    """Put a cell in a row, at a column counted from 0."""
    if column < len(cells):
        cells[column] = cell
    else:
        cells += [""] * (column - len(cells))
        cells.append(cell)


class Merges:
    """A sheet's cells that are merged down. Rows count from 1 and columns from 0."""

    def __init__(self) -> None:
        # For each row that merges start in: their columns, and the last row of each.
        self.by_first_row: dict[int, dict[int, int]] = {}
        self._count = 0

    def add(self, first_row: int, last_row: int, column: int) -> None:
        if last_row > first_row:
            self.by_first_row.setdefault(first_row, {})[column] = last_row
            self._count += 1
            if self._count > MAX_MERGES:
                raise too_large(f"a sheet with over {MAX_MERGES} cells merged down")


class Allowance:
    """Bounds the cells that a file implies but does not hold, such as those left of a far cell.

    Each cell that the file does hold earns a few more, so the work stays in step with its size.
    """

    def __init__(self, cells: int, excess: str) -> None:
        self._left = cells
        self._excess = excess

    def spend(self, implied: int, held: int = 0) -> None:
        self._left += 20 * held - implied
        if self._left < 0:
            raise too_large(self._excess)


class Sparseness:
    """Refuses a workbook whose rows are very wide and almost empty."""

    def __init__(self) -> None:
        self._allowance = Allowance(10_000_000, "too many cells far to the right of the rest")

    def check(self, cells: list[str]) -> None:
        if len(cells) > _NARROW:
            blanks = cells.count("")
            self._allowance.spend(blanks, len(cells) - blanks)


def with_merges(rows: Iterable[tuple[int, list[str]]], merges: Merges) -> Rows:
    """Repeat each merged cell in its later rows. `rows` leaves out empty rows, so they stay so."""
    sparseness = Sparseness()
    repeats = Allowance(500_000, "too many cells covered by merges")
    # For each column with a merge under way: its last row, and its cell.
    under_way: dict[int, tuple[int, str]] = {}
    for line, cells in rows:
        if under_way:
            repeats.spend(len(under_way), len(cells) - cells.count(""))
            has_content = any(map(str.strip, cells))
            for column, (last_row, cell) in list(under_way.items()):
                if last_row < line:
                    del under_way[column]
                elif has_content:
                    place(cells, column, cell)
        if line in merges.by_first_row:
            for column, last_row in merges.by_first_row[line].items():
                if column < len(cells) and cells[column]:
                    under_way[column] = last_row, cells[column]
        sparseness.check(cells)
        yield line, cells


@dataclass
class LoadedSheet:
    """A sheet that is built up in memory, for the formats that are read in one pass."""

    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    merges: Merges = field(default_factory=Merges)

    def as_sheet(self, name: str, hidden: bool = False) -> Sheet:
        return Sheet(name, self._read, hidden)

    def _read(self) -> Rows:
        # The rows are copied, since both the merges and the caller may change them.
        return with_merges(((line, cells.copy()) for line, cells in self.rows), self.merges)
