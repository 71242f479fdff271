"""Prints a command's result: as tables for people, or as JSON for scripts."""

import json
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from rich.console import Console
from rich.table import Table
from rich.text import Text

Rows = Sequence[Mapping[str, object]]
# A pipe has no width of its own, and a cell that is folded cannot be found with grep.
_PIPE_WIDTH = 10_000
# This column is never folded, so that its cells can be copied into the next command.
_ID_COLUMN = "job"


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, default=datetime.isoformat))


def print_table(title: str, rows: Rows) -> None:
    if not rows:
        print(f"{title}: none\n")
        return
    table = Table(title=title, title_justify="left")
    for name in rows[0]:
        table.add_column(name, overflow="fold", no_wrap=name == _ID_COLUMN)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row.values()))
    console = Console(
        highlight=False, markup=False, width=None if sys.stdout.isatty() else _PIPE_WIDTH
    )
    console.print(table, "")


def printable(value: object) -> str:
    """A control character in someone else's text must not reach the terminal."""
    text = "" if value is None else str(value)
    return text if text.isprintable() else repr(text)


def short_time(moment: str | datetime | None) -> str | None:
    """An ISO time to the second, in UTC."""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    return None if moment is None else f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S}"
