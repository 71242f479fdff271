from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from prometheus_client import CollectorRegistry

from crossdock.settings import Role, Settings
from domain.background import running
from domain.signals import Signals
from persistence.database import Database
from persistence.listener import Listener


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
