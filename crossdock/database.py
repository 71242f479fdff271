"""Gets a command a migrated database: the configured one, or the embedded one."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import structlog

from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.settings import Settings
from persistence.migrate import migrate

log = structlog.get_logger()


@contextmanager
def with_database(settings: Settings) -> Iterator[Settings]:
    """Yield the settings with `database.url` filled in."""
    with ExitStack() as stack:
        if settings.database.url is None:
            embedded = EmbeddedPostgres(settings.data_dir / "postgres")
            settings = settings.using_database(stack.enter_context(embedded.shared()))
        if applied := asyncio.run(migrate(settings.direct_database_url)):
            log.info("database.migrated", revisions=applied)
        yield settings
