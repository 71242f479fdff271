from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    Path | None,
    typer.Option("--config", envvar="CROSSDOCK_CONFIG", help="The YAML settings file."),
]
