"""`crossdock powerfill publish`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from adapters.tables import read_rows
from crossdock.cli import options as flags
from crossdock.cli.display import (
    naming_file_in_errors,
    progress_bar,
    show_dry_run,
    show_how_it_was_read,
)
from crossdock.cli.layouts import column_flags
from crossdock.cli.options import DEFAULT_URL, Key, Tenant, Url
from crossdock.cli.remote import GatewayClient, gateway_at
from crossdock.cli.run_files import TableFile, find_tables
from crossdock.cli.run_layout import LAYOUT_NAMES, layout_in_file, layout_in_flags
from domain.errors import SetupError
from domain.formats.tables import ReadReport
from domain.powerfill.uploads import UPLOADS, Upload

RUNS = "/api/powerfill/runs"

Columns = Annotated[
    list[str] | None,
    flags.reading_option(
        "--column",
        metavar="NAME=HEADER",
        description="The header that holds a column, such as note_rate or loans.note_rate.",
    ),
]
Sheets = Annotated[
    list[str] | None,
    flags.reading_option(metavar="NAME", description="The sheet. For one table, loans=NAME."),
]
HeaderRows = Annotated[
    list[str] | None,
    flags.reading_option(
        metavar="ROW", description="The header's row, or 0 for none. For one table, loans=ROW."
    ),
]
LastRows = Annotated[
    list[str] | None,
    flags.reading_option(metavar="ROW", description="The last row. For one table, loans=ROW."),
]


def publish(
    folder: Annotated[
        Path,
        typer.Argument(help="Files named after the tables, or a workbook whose sheets are."),
    ],
    tenant: Tenant = None,
    column: Columns = None,
    sheet: Sheets = None,
    dates: flags.Dates = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    header_row: HeaderRows = None,
    last_row: LastRows = None,
    layout: flags.Layout = None,
    dry_run: flags.DryRun = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Publish a run. If anything fails, the reports stay as they were."""
    given: dict[str, list[str]] = {
        "sheet": sheet or [],
        "headerRow": header_row or [],
        "lastRow": last_row or [],
        "dates": [dates] if dates else [],
        "decimal": [decimal] if decimal else [],
        "encoding": [encoding] if encoding else [],
    }
    layout = layout or next(filter(Path.is_file, (folder / name for name in LAYOUT_NAMES)), None)
    layouts = [layout_in_file(layout), layout_in_flags(column_flags(column), given)]
    files = find_tables(folder, layouts)
    if dry_run:
        _show_tables(files)
        return
    with gateway_at(url, key, tenant) as gateway:
        run_id, summary = publish_files(gateway, files, show_how_it_was_read)
    counts = ", ".join(f"{rows} {table}" for table, rows in summary.items())
    print(f"Published run {run_id}: {counts}.")


def publish_files(
    gateway: GatewayClient,
    files: Mapping[str, TableFile],
    show: Callable[[Path, ReadReport], None] | None = None,
) -> tuple[str, dict[str, int]]:
    """Start a run, upload the files and complete it. Return its id and its row counts.

    On any failure, Ctrl-C included, the run is discarded so that it does not block the next one.
    `show` is given each file's report as soon as that file is stored.
    """
    run_id = gateway.request("POST", RUNS)["run_id"]
    try:
        with progress_bar() as bar:
            task = bar.add_task("", total=len(files) + 1)
            for table, file in files.items():
                bar.update(task, description=file.path.name)
                report = _upload(gateway, f"{RUNS}/{run_id}/tables/{table}", file)
                if show:
                    show(file.path, report)
                bar.advance(task)
            bar.update(task, description="Deriving the reports")
            summary = gateway.request("POST", f"{RUNS}/{run_id}/complete")["summary"]
            bar.advance(task)
    except BaseException:
        with suppress(SetupError):
            gateway.request("DELETE", f"{RUNS}/{run_id}")
        raise
    return run_id, summary


def _upload(gateway: GatewayClient, address: str, file: TableFile) -> ReadReport:
    with naming_file_in_errors(file.path, file.options.sheet), file.path.open("rb") as body:
        report = gateway.request("PUT", address, content=body, params=file.options.as_parameters())
    return msgspec.convert(report, ReadReport)


def _show_tables(files: Mapping[str, TableFile]) -> None:
    for name, (path, options) in files.items():
        print(f"\nThe table {name}")
        table, report = UPLOADS[name], ReadReport()
        with naming_file_in_errors(path, options.sheet):
            rows = _refusing_repeated_keys(table, read_rows(path, table.wanted, options, report))
            show_dry_run(path, table.columns, rows, report)


def _refusing_repeated_keys(
    table: Upload, rows: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[Any, ...]]:
    """In a real upload, PostgreSQL makes this check."""
    first_row_with: dict[tuple[Any, ...], int] = {}
    for row in rows:
        number, key = row[0], row[1 : 1 + len(table.key)]
        if first_row_with.setdefault(key, number) != number:
            raise table.repeated_key_error(key, number, first_row_with[key])
        yield row
