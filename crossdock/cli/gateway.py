"""Commands that run or prepare the gateway itself."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from crossdock.cli.options import DEFAULT_PORT, Config
from crossdock.logs import configure_logging
from crossdock.settings import Role, Settings, load_settings
from crossdock.web.listen import address_of, listen
from domain.access.loopback import is_loopback
from domain.errors import SetupError


def configure(config: Path | None) -> Settings:
    configure_logging("warning")  # Reading the settings can itself have something to say.
    settings = load_settings(config)
    configure_logging(settings.log.level)
    if any(source.provider_class for source in settings.providers.configured.values()):
        # They go last, so that a file there can never take the place of an installed package.
        sys.path += [str(config.absolute().parent)] if config else []
        sys.path.append(str(Path.cwd()))
    return settings


def serve(
    config: Config = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = DEFAULT_PORT,
    workers: Annotated[int, typer.Option(min=1, help="Processes that share the port.")] = 1,
    roles: Annotated[str | None, typer.Option(help=f"Some of {','.join(Role)}.")] = None,
) -> None:
    """Migrate the database, then run the gateway."""
    settings = configure(config)
    chosen = _roles(roles, settings)
    if settings.auth.loopback_only and not is_loopback(host):
        raise SetupError(
            f"With no `auth` settings, anyone who can reach {host} could do anything. Add a key "
            "(`crossdock keys new`) or auth.jwt, or behind another gateway, auth.trustUpstream."
        )
    with listen(host, port) as listener:
        import uvloop

        from crossdock.database import with_database
        from crossdock.web.serve import serve

        def announce() -> None:
            path = "/graphql" if Role.API in chosen else "/healthz"
            print(f"Crossdock is at {address_of(listener)}{path}", flush=True)

        with with_database(settings) as ready:
            uvloop.run(serve(ready, chosen, listener, workers, announce))


def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="8000 if that is free, unless given.")
    ] = None,
) -> None:
    """Run the gateway with local servers and generated sample data."""
    from crossdock.cli.demo.run import run_demo

    try:
        listener = listen("127.0.0.1", DEFAULT_PORT if port is None else port)
    except SetupError:
        if port is not None:
            raise
        listener = listen("127.0.0.1", 0)
    with listener:
        run_demo(listener)


def migrate(config: Config = None) -> None:
    """Bring the database up to this release's schema."""
    from crossdock.database import with_database

    with with_database(configure(config)):
        print("The database is up to date.")


def schema(config: Config = None) -> None:
    """Print the GraphQL schema, as the settings make it: with their sources, or as a subgraph."""
    from resolvers.federation import subgraph_text
    from resolvers.root import build_schema

    settings = configure(config)
    built = build_schema(settings.catalog(), federation=settings.graphql.federation)
    print(subgraph_text(built) if settings.graphql.federation else built)


def _roles(names: str | None, settings: Settings) -> set[Role]:
    possible = set(Role) if settings.kafka.bootstrap_servers else set(Role) - {Role.INGEST}
    try:
        chosen = possible if names is None else {Role(name.strip()) for name in names.split(",")}
    except ValueError:
        raise SetupError(f"--roles takes some of {','.join(Role)}, not '{names}'") from None
    if chosen - possible:
        raise SetupError("The ingest role needs Kafka. Set kafka.bootstrapServers.")
    return chosen
