import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, Gauge

from crossdock.settings import Role, Settings
from domain.concurrency.background import repeat, running
from domain.concurrency.signals import Signals
from domain.errors import SetupError
from persistence.database import Database
from persistence.listener import Listener

if TYPE_CHECKING:
    from adapters.tracing import Tracing


@dataclass(frozen=True, slots=True)
class Process:
    """What the systems in one process share. `stack` closes them in reverse order."""

    settings: Settings
    roles: Collection[Role]
    database: Database
    signals: Signals
    registry: CollectorRegistry
    tracing: "Tracing | None"
    stack: AsyncExitStack


def build_tracing(settings: Settings) -> "Tracing | None":
    if not settings.tracing.enabled:
        return None
    try:
        from adapters.tracing import Tracing
    except ImportError as error:
        # OpenTelemetry is several distributions that share one name, and any may be the absent one.
        if not (error.name or "").startswith("opentelemetry"):
            raise
        raise SetupError("tracing.enabled needs OpenTelemetry. Install the `otel` extra.") from None
    return Tracing(settings.tracing.endpoint, settings.tracing.sample_ratio)


@asynccontextmanager
async def open_process(settings: Settings, roles: Collection[Role]) -> AsyncIterator[Process]:
    signals, registry = Signals(), CollectorRegistry()
    tasks = Gauge(
        "crossdock_tasks", "Live asyncio tasks", registry=registry, multiprocess_mode="livesum"
    )

    async def count_tasks() -> None:
        tasks.set(len(asyncio.all_tasks()))

    statement_seconds = settings.limits.statement_timeout_ms / 1000
    async with (
        Database(settings.database_url, settings.database.pool_size, statement_seconds) as database,
        running(Listener(settings.direct_database_url, signals).run(), repeat(count_tasks, 1)),
        AsyncExitStack() as stack,
    ):
        if tracing := build_tracing(settings):
            stack.push_async_callback(tracing.close)
        yield Process(settings, roles, database, signals, registry, tracing, stack)
