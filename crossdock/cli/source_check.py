import asyncio
from typing import TYPE_CHECKING, Annotated

import typer

from crossdock.cli.gateway import configure
from crossdock.cli.options import Config, Tenant
from crossdock.logs import configure_logging
from domain.access.caller import DEFAULT_TENANT, valid_tenant
from domain.errors import SetupError
from domain.formats.json import encode_json

if TYPE_CHECKING:
    from crossdock.checks.sources import Trial


def check(
    account: Annotated[int, typer.Option(help="The account to fetch.")],
    names: Annotated[
        list[str] | None, typer.Argument(help="The sources to call; all if none is named.")
    ] = None,
    config: Config = None,
    experiment: Annotated[
        str | None, typer.Option("--experiment", "--experiment-id", help="The experimentId.")
    ] = None,
    parameter: Annotated[
        list[str] | None, typer.Option("--parameter", "--param", help="NAME=VALUE; repeat it.")
    ] = None,
    tenant: Tenant = None,
) -> None:
    """Call the sources for one account, with no gateway running, and show what they give."""
    from crossdock.checks.sources import TrialRequest, try_sources

    settings = configure(config)
    configure_logging("error")  # The report says the rest. A provider's crash is still logged.
    configured, catalog = list(settings.providers.configured), settings.catalog()
    if not configured:
        raise SetupError("No source is configured. Name the settings file with --config.")
    tenant = valid_tenant(tenant or DEFAULT_TENANT, "--tenant")
    request = TrialRequest(account, experiment, _parameters(parameter or []), tenant)
    callable_names = []
    for name in dict.fromkeys(names or configured):
        if name not in configured:
            raise SetupError(f"{name} is not configured. The sources are {', '.join(configured)}.")
        if not (lacking := request.lacking_options(catalog.sources[name])):
            callable_names.append(name)
        elif names:
            raise SetupError(f"{name} needs {' and '.join(lacking)}")
        else:
            print(f"skipped {name}: it needs {' and '.join(lacking)}")
    trials = asyncio.run(try_sources(settings, catalog, callable_names, request))
    for trial in trials:
        _show(trial)
    if not trials or any(trial.result.failure for trial in trials):
        raise typer.Exit(1)


def _parameters(pairs: list[str]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise SetupError("--parameter must look like brand=acme")
    return dict(pair.split("=", 1) for pair in pairs)


def _show(trial: "Trial") -> None:
    failure = trial.result.failure
    print(f"{'FAILED' if failure else 'ok':7} {trial.source} in {trial.milliseconds} ms")
    if failure:
        print(f"        {failure.cause}: {failure.message}")
    else:
        print(f"        {encode_json(trial.result.value).decode()}")
    if trial.unused:
        label = "The answer has" if failure else "No field takes"
        print(f"        {label}: {', '.join(trial.unused)}")
