"""What commands show while they work, and after."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from crossdock.cli.results import printable
from domain.errors import InvalidInput, SetupError
from domain.formats.tables import Column, ReadReport

_ROWS_SHOWN = 5


def progress_bar() -> Progress:
    """Drawn on a terminal only, so that logs and pipes stay clean."""
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), disable=not sys.stderr.isatty())


@contextmanager
def naming_file_in_errors(path: Path, sheet: str | None = None) -> Iterator[None]:
    """Check that the file opens, and put its path before any InvalidInput from the block."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise SetupError(f"Cannot read {path}: {error.strerror}") from None
    try:
        yield
    except InvalidInput as error:
        where = path if sheet is None or repr(sheet) in str(error) else f"{path}, sheet {sheet!r}"
        raise SetupError(f"{where}: {error}") from None


def show_how_it_was_read(path: Path, report: ReadReport, output: TextIO | None = None) -> None:
    """Say which sheet and headers were read, and which columns and lines were not."""
    sheet = "" if report.sheet is None else f"sheet {report.sheet!r}, "
    header = f"the header in row {report.header_row}" if report.header_row else "no header"
    columns = ", ".join(f"{name} from {header!r}" for name, header in report.columns.items())
    # A gateway of an older release does not report its columns.
    notes = [f"read {sheet}with {header}: {columns}"] if columns else []
    if report.kept_columns:
        notes.append(f"kept the columns {', '.join(map(repr, report.kept_columns))}")
    if report.ignored_columns:
        notes.append(f"ignored the columns {', '.join(map(repr, report.ignored_columns))}")
    # The report lists only the first skips, but it counts them all.
    unlisted = report.skipped_lines
    for skip in report.skipped:
        first, last = skip.first_line, skip.last_line
        lines = f"line {first}" if first == last else f"lines {first} to {last}"
        notes.append(f"skipped {lines}: {skip.reason}")
        unlisted -= last - first + 1
    if unlisted > 0:
        notes.append(f"skipped {unlisted} more lines")
    for note in notes + report.notes:
        print(f"{path.name}: {note}", file=output or sys.stderr)


def show_dry_run(
    path: Path, columns: Sequence[Column], rows: Iterable[tuple[Any, ...]], report: ReadReport
) -> None:
    """Read all the rows, so that any fault shows, and print the first few as they were read."""
    first_rows: list[tuple[Any, ...]] = []
    try:
        for row in rows:
            if len(first_rows) < _ROWS_SHOWN:
                first_rows.append(row)
    finally:
        # If a row is refused, it helps all the more to see which headers were chosen.
        show_how_it_was_read(path, report, sys.stdout)
    lines = [["row", *(column.name for column in columns), *report.kept_columns], *first_rows]
    cells = [[_as_shown(value) for value in line] for line in lines]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    print(f"{path.name}: {report.rows} rows can be read. Nothing was stored.")


def _as_shown(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else printable(value)
