"""`crossdock index load`."""

import asyncio
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.tables import read_rows
from crossdock.cli import options as flags
from crossdock.cli.display import (
    naming_file_in_errors,
    progress_bar,
    show_dry_run,
    show_how_it_was_read,
)
from crossdock.cli.gateway import configure
from crossdock.cli.layouts import options_from_flags
from domain.exports.constituents import COLUMNS, INDEX_TABLE, constituents, load_index
from domain.exports.models import InputKey
from domain.exports.validation import MAX_KEY_LENGTH, calendar_date
from domain.formats.tables import ReadReport
from domain.formats.text import identifier

Keep = Annotated[
    list[str] | None,
    flags.reading_option(metavar="HEADER", description="Export this column too. Repeatable."),
]
KeepAll = Annotated[
    bool, flags.reading_option("--keep-all", description="Export every other column too.")
]


def load(
    file: Annotated[Path, typer.Argument(help="A table with a symbol or ticker column.")],
    key: Annotated[str | None, typer.Option(help="The index, such as SPX.")] = None,
    date: Annotated[int | None, typer.Option(help="The effective date, as yyyyMMdd.")] = None,
    asof: Annotated[str, typer.Option(help="The as-of indicator, such as CLS.")] = "CLS",
    column: flags.Columns = None,
    keep: Keep = None,
    keep_all: KeepAll = False,
    sheet: flags.Sheet = None,
    dates: flags.Dates = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header_row: flags.HeaderRow = None,
    last_row: flags.LastRow = None,
    layout: flags.Layout = None,
    dry_run: flags.DryRun = False,
    config: flags.Config = None,
) -> None:
    """Store an index's constituents for export, in place of any for the same key and date."""
    options = options_from_flags(
        layout,
        column,
        may_keep=True,
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        headerRow=header_row,
        lastRow=last_row,
    )
    options = replace(
        options, keep=(*options.keep, *(keep or ())), keep_all=options.keep_all or keep_all
    )
    report = ReadReport()
    rows = read_rows(file, INDEX_TABLE, options, report)
    if dry_run:
        with naming_file_in_errors(file):
            show_dry_run(file, COLUMNS, constituents(rows, report), report)
        return
    if key is None or date is None:
        missing = "--key" if key is None else "--date"
        raise typer.BadParameter("It is required, except with --dry-run.", param_hint=missing)
    target = InputKey(
        identifier(key, "--key", MAX_KEY_LENGTH),
        calendar_date(date, "--date"),
        identifier(asof, "--asof", MAX_KEY_LENGTH),
    )
    # The database layer is slow to import, and most commands do without it.
    from crossdock.database import with_database

    with (
        naming_file_in_errors(file),
        with_database(configure(config)) as settings,
        progress_bar() as bar,
    ):
        tracked = bar.track(rows, description=file.name)
        asyncio.run(_store(settings.database_url, target, tracked, report))
    show_how_it_was_read(file, report)
    print(f"Loaded {report.rows} rows as {key} {date} {asof}.")


async def _store(
    database_url: str, target: InputKey, rows: Iterable[tuple[Any, ...]], report: ReadReport
) -> None:
    from persistence.database import Database
    from persistence.exports.constituents import PostgresConstituentStore

    async with Database(database_url) as database:
        await load_index(PostgresConstituentStore(database), target, rows, report)
