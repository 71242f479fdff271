from pathlib import Path
from typing import Annotated, Any

import typer

from domain.formats.read_options import DateOrder, DecimalMark

DEFAULT_PORT = 8000
DEFAULT_URL = f"http://127.0.0.1:{DEFAULT_PORT}"

Config = Annotated[
    Path | None,
    typer.Option("--config", envvar="CROSSDOCK_CONFIG", help="The YAML settings file."),
]
Url = Annotated[str, typer.Option(envvar="CROSSDOCK_URL", help="The running gateway.")]
Tenant = Annotated[str | None, typer.Option(help="The tenant; `default` if not given.")]
Key = Annotated[
    str | None,
    typer.Option("--key", "--api-key", envvar="CROSSDOCK_API_KEY", help="An API key or a JWT."),
]
JobId = Annotated[str, typer.Argument(metavar="JOB", help="Such as J20260110_000777.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]


def reading_option(*names: str, description: str, metavar: str | None = None) -> Any:
    """An option that says how to read a file. `--help` lists these together."""
    return typer.Option(
        *names, help=description, metavar=metavar, rich_help_panel="How to read the file"
    )


Columns = Annotated[
    list[str] | None,
    reading_option(
        "--column", metavar="NAME=HEADER", description="The header that holds a column. Repeatable."
    ),
]
Sheet = Annotated[str | None, reading_option(description="The workbook's sheet.")]
Dates = Annotated[DateOrder | None, reading_option(description="The order in 2/12/2026.")]
Decimal = Annotated[
    DecimalMark | None, reading_option(description="The decimal mark, where a file leaves it open.")
]
Encoding = Annotated[str | None, reading_option(description="The text's encoding, such as cp932.")]
HeaderRow = Annotated[
    str | None,
    reading_option(metavar="ROW", description="The header's row, or 0 if there is none."),
]
LastRow = Annotated[str | None, reading_option(metavar="ROW", description="The table's last row.")]
Layout = Annotated[Path | None, reading_option(description="A YAML file with these options.")]
DryRun = Annotated[
    bool, reading_option("--dry-run", description="Show how the file is read, and store nothing.")
]
