"""Reads a file into checked values, for every command and route that takes a table.

People save these files from spreadsheets, so they come with titles, totals, and numbers and dates
in local formats. A value that could mean two things is refused and never guessed. The steps are:

1. `opening` unpacks the file and opens it as rows of text cells: by `delimited` for text, or by
   `formats` and `sheets` for a workbook.
2. `header` finds the header row, and the wanted columns in it.
3. `rows` picks out the data rows, and reports the blank lines, `notes` and `totals` that it skips.
4. `text_values` and `number_values` check and convert each column. For a cell such as `6.125` or
   `01/02/2024`, they ask `conventions` what the rest of the file shows.

Steps 3 and 4 first try a whole column of a chunk at once, and look at single cells only where that
leaves doubt. The rules, as users see them, are in docs/files.md.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from adapters.tables.cells import BadCell, CellRefused, quote
from adapters.tables.conventions import ConventionFinder
from adapters.tables.header_refusals import two_candidates
from adapters.tables.mistakes import check_truly_empty
from adapters.tables.number_values import NumberOrDateColumn
from adapters.tables.opening import open_table
from adapters.tables.rows import DataCells, data_cells
from adapters.tables.table import Table
from adapters.tables.text_values import KeptColumn, TextColumn
from adapters.tables.totals import RunningSums
from domain.formats.read_options import ReadOptions
from domain.formats.tables import Batch, Kind, ReadReport, WantedTable

_FROM_TEXT: dict[Kind, Callable[[str], Any]] = {
    Kind.DECIMAL: Decimal,
    Kind.INTEGER: int,
    Kind.DATE: date.fromisoformat,
}


class _Source(NamedTuple):
    """Where one column of the result comes from."""

    name: str
    position: int
    converter: TextColumn | KeptColumn | NumberOrDateColumn


def read_batches(
    path: Path, wanted: WantedTable, options: ReadOptions, report: ReadReport
) -> Generator[Batch, None, None]:
    """Yield the table's data rows, and fill in `report` on the way.

    This is the domain's `TableReader`. It can raise InvalidInput after it has yielded rows, so
    commit nothing until it has ended.
    """
    with open_table(path, wanted, options) as table:
        table = _without_unreadable_guesses(table, report)
        _describe(table, report)
        yield from _batches(table, report)
        if not report.rows:
            check_truly_empty(table)


def read_rows(
    path: Path, wanted: WantedTable, options: ReadOptions, report: ReadReport
) -> Iterator[tuple[Any, ...]]:
    """The same, as `(row number, *values)`, with each value in its column's Python type."""
    with closing(read_batches(path, wanted, options, report)) as batches:
        for lines, texts in batches:
            columns: list[Sequence[Any]] = list(texts)
            for index, column in enumerate(wanted.columns):
                if convert := _FROM_TEXT.get(column.kind):
                    columns[index] = [text and convert(text) for text in texts[index]]
            yield from zip(lines, *columns, strict=True)


def _batches(table: Table, report: ReadReport) -> Generator[Batch, None, None]:
    sources = _sources(table)
    sums = RunningSums(table)
    with closing(data_cells(table, report, sums.add_up_to)) as found:
        for cells in found:
            batch = _converted(cells, sources)
            sums.add(batch)
            report.rows += len(batch.lines)
            yield batch
    for source in filter(None, sources):
        if isinstance(source.converter, NumberOrDateColumn):
            report.notes += source.converter.notes()


def _sources(table: Table) -> list[_Source | None]:
    """The source of each column of the result, or None for one that the file lacks."""
    finder = ConventionFinder(table)
    is_delimited = table.delimiter is not None
    sources: list[_Source | None] = []
    for column in table.columns:
        if column not in table.positions:
            sources.append(None)
            continue
        converter = (
            TextColumn(column, is_delimited=is_delimited)
            if column.kind is Kind.TEXT
            else NumberOrDateColumn(column, table, finder)
        )
        sources.append(_Source(column.name, table.positions[column], converter))
    kept = KeptColumn(is_delimited=is_delimited)
    return sources + [_Source(quote(name), position, kept) for name, position in table.kept.items()]


def _converted(cells: DataCells, sources: Sequence[_Source | None]) -> Batch:
    columns: list[Sequence[str | None]] = []
    refusals = []
    for source in sources:
        if source is None:
            columns.append([None] * len(cells.lines))
            continue
        column = cells.columns[source.position]
        try:
            columns.append(source.converter.read_all(column))
        except BadCell as cause:
            line = next(
                line for line, cell in zip(cells.lines, column, strict=True) if cell is cause.cell
            )
            refusals.append(CellRefused(line, source.name, cause.cell, cause))
    if refusals:
        raise min(refusals, key=lambda refusal: refusal.line)
    return Batch(cells.lines, columns)


def _without_unreadable_guesses(table: Table, report: ReadReport) -> Table:
    """Leave out an optional column that was only guessed, if its values cannot be read.

    This applies to a file that has every required column under our own names. Such a file loads
    whatever its other headers are, so a longer list of known names never gets it refused.
    """
    while table.header.is_complete_without_guesses(table.columns) and any(
        column.name in table.header.guessed for column in table.positions
    ):
        try:
            for _ in _batches(table, ReadReport()):
                pass
            break
        except CellRefused as refusal:
            if refusal.column not in table.header.guessed:
                raise
            header = table.header
            name = header.names[header.matches[refusal.column][0]]
            report.notes.append(f"{quote(name)} was not read as {refusal.column}. {refusal}.")
            header = replace(header, matches={**header.matches, refusal.column: []})
            table = replace(table, header=header)
    return table


def _describe(table: Table, report: ReadReport) -> None:
    names = table.header.names
    report.sheet = table.sheet
    report.header_row = table.header.line
    report.columns = {column.name: names[position] for column, position in table.positions.items()}
    report.kept_columns = list(table.kept)
    used = {*table.positions.values(), *table.kept.values()}
    report.ignored_columns += [name for at, name in enumerate(names) if name and at not in used]
    for column in table.columns:
        if len(table.header.matches[column.name]) > 1:
            report.notes.append(f"{column.name} is blank: {two_candidates(table.header, column)}.")
