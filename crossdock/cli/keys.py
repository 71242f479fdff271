from typing import Annotated

import typer
import yaml
from pydantic import ValidationError

from domain.access.caller import DEFAULT_TENANT, EVERY, Scope
from domain.access.keys import digest_of, new_key
from domain.access.settings import ApiKey
from domain.errors import SetupError


def new(
    name: Annotated[str, typer.Option(help="Who will use it; the logs name it.")] = "unnamed",
    scopes: Annotated[str, typer.Option(help=f"'*' or some of {','.join(Scope)}.")] = EVERY,
    tenants: Annotated[str, typer.Option(help="'*' or some, with commas.")] = DEFAULT_TENANT,
) -> None:
    """Make an API key. It is shown once; the settings hold only its digest."""
    key = new_key()
    try:
        entry = ApiKey(
            name=name, sha256=digest_of(key), scopes=_split(scopes), tenants=_split(tenants)
        )
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        raise SetupError(f"--{problem['loc'][0]}: {cause}") from None
    settings = {"auth": {"apiKeys": [entry.model_dump()]}}
    print(f"Key: {key}\n\nAdd this to the settings file, and restart the gateway:\n")
    print(yaml.safe_dump(settings, sort_keys=False, default_flow_style=None), end="")


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",")]
