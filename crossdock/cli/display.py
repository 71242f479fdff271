"""What commands show while they work, and after."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from domain.errors import InvalidInput, SetupError
from domain.formats.tables import ReadReport


def progress_bar() -> Progress:
    """Drawn on a terminal only, so that logs and pipes stay clean."""
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), disable=not sys.stderr.isatty())


@contextmanager
def naming_file_in_errors(path: Path) -> Iterator[None]:
    """Check that the file opens, and put its path before any InvalidInput from the block."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise SetupError(f"Cannot read {path}: {error.strerror}") from None
    try:
        yield
    except InvalidInput as error:
        raise SetupError(f"{path}: {error}") from None


def show_skipped(path: Path, report: ReadReport) -> None:
    """Tell the user which columns and lines of a table were not read."""
    notes = []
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
    for note in notes:
        print(f"{path.name}: {note}", file=sys.stderr)
