"""Chooses the checks that the settings call for, and runs them side by side."""

import asyncio
import os
from collections.abc import Awaitable, Iterator
from contextlib import ExitStack
from pathlib import Path

import httpx

from adapters.access.jwks import fetch_keys
from adapters.fetch.http import tls_context
from adapters.fetch.own_class import load_class
from adapters.folders import nearest_existing
from adapters.reachability import check_reachable
from crossdock.checks.outcome import Outcome, outcome_of
from crossdock.composition.exports import open_storage
from crossdock.composition.process import build_tracing
from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.settings import Settings
from domain.decisions.settings import SchemaRegistrySettings
from domain.errors import SetupError
from domain.fetch.settings import SourceSettings
from persistence.checks import check_database, check_source_query


def run_checks(settings: Settings) -> list[Outcome]:
    with ExitStack() as stack:
        # An embedded database that exists is started to be looked at. None is created.
        embedded = EmbeddedPostgres(settings.data_dir / "postgres")
        if settings.database.url is None and embedded.exists():
            try:
                settings = settings.using_database(stack.enter_context(embedded.shared()))
            except SetupError as error:
                return [Outcome("database", False, str(error)), *asyncio.run(_run(settings))[1:]]
        return asyncio.run(_run(settings))


async def _run(settings: Settings) -> list[Outcome]:
    return await asyncio.gather(*(outcome_of(*named) for named in _checks(settings)))


def _checks(settings: Settings) -> Iterator[tuple[str, Awaitable[str]]]:
    """The database comes first."""
    if settings.database.url:
        yield "database", check_database(settings.database_url)
    else:
        yield "database", _check_room_for_embedded_database(settings.data_dir)
    if settings.database.direct_url:
        yield "database.directUrl", check_database(settings.direct_database_url)
    yield "export.destination", _check_destination(settings)
    if settings.export.source.query:
        yield "export.source", _check_source(settings, settings.export.source.query)
    if settings.kafka.bootstrap_servers:
        yield "kafka", _check_kafka(settings)
    if settings.kafka.schema_registry:
        yield "kafka.schemaRegistry", _check_schema_registry(settings.kafka.schema_registry)
    if settings.auth.jwt:
        yield "auth.jwt", _check_jwks(settings.auth.jwt.jwks_url)
    for name, source in settings.providers.configured.items():
        yield f"providers.{name}", _check_provider(name, source)
    if settings.tracing.enabled:
        yield "tracing", _check_tracing(settings)


async def _check_room_for_embedded_database(data_dir: Path) -> str:
    folder = nearest_existing(data_dir)
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise SetupError(f"Cannot write to {folder}. Set another dataDir, or set database.url.")
    return f"The embedded database will be created in {data_dir} at the first start."


async def _check_destination(settings: Settings) -> str:
    async with open_storage(settings) as storage:
        return await storage.try_writing()


async def _check_source(settings: Settings, query: str) -> str:
    if url := settings.export.source.url:
        return await check_source_query(url.get_secret_value(), query)
    if settings.database.url is None:
        raise SetupError(
            "The query would read the embedded database, which does not exist yet. "
            "Set export.source.url, or run `crossdock migrate` first."
        )
    return await check_source_query(settings.database_url, query)


async def _check_provider(name: str, source: SourceSettings) -> str:
    if source.url is None:
        return f"The class {load_class(name, source).__name__} loads. No call was made."
    tls = tls_context(name, source)
    if source.proxy:
        return f"Its proxy: {await check_reachable(source.proxy.get_secret_value())}"
    return await check_reachable(source.url.get_secret_value(), tls)


async def _check_kafka(settings: Settings) -> str:
    from adapters.decisions.broker import KafkaBroker

    return await KafkaBroker(settings.kafka, settings.env).check()


async def _check_schema_registry(settings: SchemaRegistrySettings) -> str:
    from adapters.decisions.schema_registry import HttpSchemaRegistry

    return await HttpSchemaRegistry(settings).check()


async def _check_jwks(url: str) -> str:
    async with httpx.AsyncClient(timeout=5) as client:
        return f"Signing keys: {len(await fetch_keys(client, url))}."


async def _check_tracing(settings: Settings) -> str:
    if tracing := build_tracing(settings):
        await tracing.close()
    if settings.tracing.endpoint:
        return await check_reachable(settings.tracing.endpoint)
    return "OpenTelemetry is installed. The address in the OTEL_ variables was not tried."
