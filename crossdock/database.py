"""Gets a command a migrated database: the configured one, or the embedded one."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import structlog

from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.settings import Settings
from domain.formats.database_url.syntax import with_option
from persistence.database import Database
from persistence.exports.first_recipe import record_first_recipe
from persistence.migrate import migrate

log = structlog.get_logger()


@contextmanager
def with_database(settings: Settings) -> Iterator[Settings]:
    """Yield the settings with `database.url` filled in."""
    with ExitStack() as stack:
        if settings.database.url is None:
            embedded = EmbeddedPostgres(settings.data_dir / "postgres")
            url = stack.enter_context(embedded.shared())
            # The user's PG* variables describe some other server, and could even redirect us to it.
            settings = settings.using_database(with_option(url, "pg_variables=ignore"))
        if applied := asyncio.run(migrate(settings.direct_database_url)):
            log.info("database.migrated", revisions=applied)
            asyncio.run(_record_settings_at_upgrade(settings))
        yield settings


async def _record_settings_at_upgrade(settings: Settings) -> None:
    async with Database(settings.database_url, statement_seconds=3600) as database:
        await record_first_recipe(database, settings.export_recipe(), is_worker=False)
