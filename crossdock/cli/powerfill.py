"""`crossdock powerfill publish`."""

import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from crossdock.cli.display import naming_file_in_errors, progress_bar, show_skipped
from crossdock.cli.options import DEFAULT_URL, Decimal, Key, Tenant, Url
from crossdock.cli.remote import GatewayClient, gateway_at
from domain.errors import SetupError
from domain.formats.tables import DecimalMark, ReadReport
from domain.powerfill.uploads import UPLOADS

RUNS = "/api/powerfill/runs"


def publish(
    folder: Annotated[Path, typer.Argument(help="Files named after the tables, as loans.csv.")],
    tenant: Tenant = None,
    decimal: Decimal = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Publish a run. If anything fails, the reports stay as they were."""
    files = find_tables(folder)
    with gateway_at(url, key, tenant) as gateway:
        run_id, summary = publish_files(gateway, files, decimal)
    counts = ", ".join(f"{rows} {table}" for table, rows in summary.items())
    print(f"Published run {run_id}: {counts}.")


def find_tables(folder: Path) -> dict[str, Path]:
    """Match files to tables by name, ignoring case, spaces, dashes and underscores."""
    if not folder.is_dir():
        raise SetupError(f"{folder} is not a folder.")
    table_by_bare_name = {name.replace("_", ""): name for name in UPLOADS}
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        # File managers and spreadsheets leave such files behind.
        if path.name.startswith((".", "~$")):
            continue
        table = table_by_bare_name.get(re.sub(r"[\s_-]", "", path.stem.lower()))
        if table is None:
            print(f"{path.name}: ignored, since no table has that name", file=sys.stderr)
        elif found.setdefault(table, path) != path:
            raise SetupError(f"Both {found[table].name} and {path.name} are {table}. Remove one.")
    if not found:
        raise SetupError(f"{folder} has no file named after a table: {', '.join(UPLOADS)}.")
    return found


def publish_files(
    gateway: GatewayClient, files: dict[str, Path], decimal: DecimalMark | None = None
) -> tuple[str, dict[str, int]]:
    """Start a run, upload the files and complete it. Return its id and its row counts.

    On any failure, Ctrl-C included, the run is discarded so that it does not block the next one.
    """
    run_id = gateway.request("POST", RUNS)["run_id"]
    try:
        with progress_bar() as bar:
            task = bar.add_task("", total=len(files) + 1)
            for table, path in files.items():
                bar.update(task, description=path.name)
                _upload(gateway, f"{RUNS}/{run_id}/tables/{table}", path, decimal)
                bar.advance(task)
            bar.update(task, description="Deriving the reports")
            summary = gateway.request("POST", f"{RUNS}/{run_id}/complete")["summary"]
            bar.advance(task)
    except BaseException:
        with suppress(SetupError):
            gateway.request("DELETE", f"{RUNS}/{run_id}")
        raise
    return run_id, summary


def _upload(gateway: GatewayClient, address: str, path: Path, decimal: DecimalMark | None) -> None:
    with naming_file_in_errors(path), path.open("rb") as file:
        parameters = {"decimal": decimal} if decimal else {}
        report = gateway.request("PUT", address, content=file, params=parameters)
    show_skipped(path, msgspec.convert(report, ReadReport))
