"""`crossdock index load`, `list` and `remove`."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import astuple, replace
from pathlib import Path
from typing import Annotated, TypeVar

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
from crossdock.cli.results import print_json, print_table, short_time
from domain.errors import SetupError
from domain.exports.constituents import COLUMNS, INDEX_TABLE, constituents, load_index
from domain.exports.models import InputKey
from domain.exports.ports import ConstituentStore
from domain.exports.validation import MAX_KEY_LENGTH, calendar_date
from domain.formats.tables import ReadReport
from domain.formats.text import identifier

T = TypeVar("T")
# Listing counts every stored row.
_STATEMENT_SECONDS = 600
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
    target = _input_key(key, date, asof)
    with naming_file_in_errors(file), progress_bar() as bar:
        tracked = bar.track(rows, description=file.name)
        _with_store(config, lambda store: load_index(store, target, tracked, report))
    show_how_it_was_read(file, report)
    print(f"Loaded {report.rows} {'row' if report.rows == 1 else 'rows'} as {key} {date} {asof}.")


def list_indexes(
    key: Annotated[str | None, typer.Option(help="Only this index.")] = None,
    as_json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """List the indexes and dates that are stored for export."""
    if key is not None:
        identifier(key, "--key", MAX_KEY_LENGTH)
    loaded = _with_store(config, lambda store: store.loaded(key))
    if as_json:
        names = ("indexKey", "effectiveDate", "asofindicator", "rows", "loadedAt")
        print_json([dict(zip(names, astuple(each), strict=True)) for each in loaded])
        return
    rows = [
        {
            "key": each.index_key,
            "date": each.effective_date,
            "asof": each.asof_indicator,
            "rows": each.rows,
            "loaded (UTC)": short_time(each.loaded_at),
        }
        for each in loaded
    ]
    print_table("Stored indexes", rows)


def remove(
    key: Annotated[str, typer.Option(help="The index, such as SPX.")],
    date: Annotated[int, typer.Option(help="The effective date, as yyyyMMdd.")],
    asof: Annotated[str, typer.Option(help="The as-of indicator, such as CLS.")] = "CLS",
    as_json: flags.Json = False,
    config: flags.Config = None,
) -> None:
    """Delete what one load stored. Files made from it stay, and are no longer reused."""
    target = _input_key(key, date, asof)
    if not _with_store(config, lambda store: store.remove(target)):
        raise SetupError(
            f"Nothing is stored as {key} {date} {asof}. `crossdock index list` shows what is."
        )
    if as_json:
        print_json({"indexKey": key, "effectiveDate": date, "asofindicator": asof})
    else:
        print(f"Removed {key} {date} {asof}.")


def _input_key(key: str, date: int, asof: str) -> InputKey:
    return InputKey(
        identifier(key, "--key", MAX_KEY_LENGTH),
        calendar_date(date, "--date"),
        identifier(asof, "--asof", MAX_KEY_LENGTH),
    )


def _with_store(config: Path | None, use: Callable[[ConstituentStore], Awaitable[T]]) -> T:
    # The database layer is slow to import, and most commands do without it.
    from crossdock.database import with_database
    from persistence.database import Database
    from persistence.exports.constituents import PostgresConstituentStore

    async def run(database_url: str) -> T:
        async with Database(database_url, statement_seconds=_STATEMENT_SECONDS) as database:
            return await use(PostgresConstituentStore(database))

    with with_database(configure(config)) as settings:
        return asyncio.run(run(settings.database_url))
