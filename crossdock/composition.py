"""The composition root: builds every service from the settings, and runs what they need."""

from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from prometheus_client import CollectorRegistry

from adapters.fetch.http import HttpProvider
from adapters.providers.errors import classify
from crossdock.settings import Role, Settings
from domain.access.gate import Gate
from domain.background import running
from domain.fetch.models import Source
from domain.fetch.service import FetchService
from domain.providers.metrics import ProviderMetrics
from domain.providers.runtime import ProviderRuntime
from domain.providers.service import ProviderService
from domain.services import Services
from domain.signals import Signals
from persistence.database import Database
from persistence.listener import Listener
from persistence.providers.store import PostgresProviderStore


@dataclass(frozen=True, slots=True)
class Process:
    """What the systems in one process share. `stack` closes them in reverse order."""

    settings: Settings
    roles: Collection[Role]
    database: Database
    signals: Signals
    registry: CollectorRegistry
    stack: AsyncExitStack


@asynccontextmanager
async def open_process(settings: Settings, roles: Collection[Role]) -> AsyncIterator[Process]:
    signals, url = Signals(), settings.database_url
    statement_seconds = settings.limits.statement_timeout_ms / 1000
    async with (
        Database(url, settings.database.pool_size, statement_seconds) as database,
        running(Listener(url, signals).run()),
        AsyncExitStack() as stack,
    ):
        yield Process(settings, roles, database, signals, CollectorRegistry(), stack)


async def build_services(process: Process) -> Services:
    runtime, providers = await start_providers(process)
    return Services(
        gate=Gate(),
        limits=process.settings.limits,
        fetch=_fetch(process, runtime),
        providers=providers,
    )


async def start_providers(process: Process) -> tuple[ProviderRuntime, ProviderService]:
    store = PostgresProviderStore(process.database)
    metrics = ProviderMetrics(process.registry)
    runtime = ProviderRuntime(store, process.signals, metrics, process.settings.telemetry, classify)
    await process.stack.enter_async_context(runtime.running())
    return runtime, ProviderService(runtime, store, process.signals)


def _fetch(process: Process, runtime: ProviderRuntime) -> FetchService:
    providers = {}
    for source in Source:
        if settings := getattr(process.settings.providers, source.lower()):
            providers[source] = HttpProvider(runtime, source, settings)
            process.stack.push_async_callback(providers[source].close)
    return FetchService(providers)
