import typer

from crossdock.cli.gateway import configure
from crossdock.cli.options import Config
from crossdock.logs import configure_logging


def check(config: Config = None) -> None:
    """Try everything that the settings name, without serving or migrating."""
    from crossdock.checks.run import run_checks

    settings = configure(config)
    configure_logging("critical")  # The report says what the log's lines would.
    outcomes = run_checks(settings)
    width = max(len(outcome.subject) for outcome in outcomes)
    for outcome in outcomes:
        verdict = "ok" if outcome.passed else "FAILED"
        print(f"{verdict:6}  {outcome.subject:{width}}  {outcome.detail}")
    if warning := settings.http_ingestion_warning:
        print(f"{'note':6}  {'env':{width}}  {warning}")
    if not all(outcome.passed for outcome in outcomes):
        raise typer.Exit(1)
