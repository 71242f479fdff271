"""The `crossdock` command. Each command imports what it needs, so that the others start fast."""

import gc
import io
import os
import signal
import sys
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from crossdock.cli import (
    check,
    decisions,
    exports,
    gateway,
    index,
    job_files,
    jobs,
    keys,
    powerfill,
    providers,
    purge,
    source_check,
    source_import,
    status,
)
from domain.errors import GatewayError, SetupError

app = typer.Typer(
    help="One GraphQL and REST gateway for fetches, exports, decisions and reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"crossdock {metadata.version('crossdock')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


app.command()(gateway.serve)
app.command()(check.check)
app.command()(gateway.demo)
app.command()(gateway.migrate)
app.command()(gateway.schema)
app.command()(status.status)
app.command()(purge.purge)


def _group(name: str, summary: str) -> typer.Typer:
    group = typer.Typer(help=summary, no_args_is_help=True)
    app.add_typer(group, name=name)
    return group


sources = _group("sources", "The providers behind fetch.")
sources.command()(source_check.check)
sources.command("import")(source_import.import_source)
provider_commands = _group("providers", "Breakers, quotas and past attempts.")
provider_commands.command()(providers.reset)
provider_commands.command()(providers.quota)
provider_commands.command()(providers.attempts)
index_commands = _group("index", "The built-in source of export rows.")
index_commands.command()(index.load)
index_commands.command("list")(index.list_indexes)
index_commands.command()(index.remove)
job_commands = _group("jobs", "Export jobs.")
job_commands.command()(exports.submit)
job_commands.command("list")(jobs.list_jobs)
job_commands.command()(jobs.show)
job_commands.command()(jobs.cancel)
job_commands.command()(jobs.redrive)
job_commands.command()(job_files.download)
_group("decisions", "Decision events.").command()(decisions.replay)
_group("powerfill", "PowerFill runs.").command()(powerfill.publish)
_group("keys", "API keys.").command()(keys.new)


def _forget_unreadable_home() -> None:
    """A container's user often inherits root's HOME. The database driver looks there for optional
    TLS files, and would fail where libpq goes on without them."""
    try:
        Path(os.environ.get("HOME", "/"), ".postgresql", "root.crt").exists()
    except OSError:
        os.environ["HOME"] = "/nonexistent"


def main() -> None:
    _forget_unreadable_home()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's text may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # by default, collecting takes a fifth of the time to start
    # SIGTERM unwinds as Ctrl-C does, so that whatever was started is stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="crossdock")
    except (SetupError, GatewayError) as error:
        sys.exit(f"crossdock: {error}")
