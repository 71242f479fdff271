from pathlib import Path
from typing import Annotated

import typer

from domain.formats.tables import DecimalMark

DEFAULT_PORT = 8000
DEFAULT_URL = f"http://127.0.0.1:{DEFAULT_PORT}"

Config = Annotated[
    Path | None,
    typer.Option("--config", envvar="CROSSDOCK_CONFIG", help="The YAML settings file."),
]
Url = Annotated[str, typer.Option(envvar="CROSSDOCK_URL", help="The running gateway.")]
Decimal = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark, where a file leaves it open.")
]
Tenant = Annotated[str | None, typer.Option(help="The tenant; `default` if not given.")]
Key = Annotated[
    str | None,
    typer.Option("--key", "--api-key", envvar="CROSSDOCK_API_KEY", help="An API key or a JWT."),
]
