import sys
from pathlib import Path
from typing import Annotated

import typer

from domain.errors import SetupError


def import_source(
    file: Annotated[
        Path, typer.Argument(help="OpenAPI 3 or Swagger 2, in JSON or YAML; or a saved answer.")
    ],
    operation: Annotated[
        str | None,
        typer.Option(help='An operationId, or "GET /path". Without it, they are listed.'),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The source's name, such as LOYALTY.")] = None,
    url: Annotated[
        str | None,
        typer.Option(help="Replaces the document's server. With --sample, the whole URL."),
    ] = None,
    sample: Annotated[
        bool, typer.Option("--sample", help="The file is one JSON answer of the provider.")
    ] = False,
) -> None:
    """Print a source's settings, from its provider's OpenAPI file or from one saved answer."""
    from crossdock.source_import.document import Document
    from crossdock.source_import.importer import import_operation, import_sample
    from crossdock.source_import.operations import Operations

    if sample:
        if name is None or url is None or operation is not None:
            raise SetupError("--sample needs --name and --url, and takes no --operation")
        _print(import_sample(file, name, url))
        return
    operations = Operations(Document(file))
    if operation is None:
        _print(f"{operations.listing()}\n")
        advice = "Import a GET or a POST with --operation ID --name NAME."
        print(*operations.unread, advice, sep="\n", file=sys.stderr)
        return
    chosen = operations.find(operation)
    if name is None:
        raise SetupError("Name the source, as in --name LOYALTY")
    _print(import_operation(chosen, name, url))


def _print(text: str) -> None:
    """Settings files are read as UTF-8, whatever the terminal's encoding is."""
    typer.echo(text.encode(), nl=False)
