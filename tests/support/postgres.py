import asyncio
import tempfile
import uuid
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import asyncpg

from crossdock.embedded.postgres import EmbeddedPostgres
from persistence.migrate import migrate


class Sql:
    """A connection a statement, so that it outlives restarts and holds no locks."""

    def __init__(self, url):
        self.url = url

    @asynccontextmanager
    async def connection(self):
        connection = await asyncpg.connect(self.url)
        try:
            yield connection
        finally:
            await connection.close()

    async def rows(self, query, *values):
        async with self.connection() as connection:
            return [dict(row) for row in await connection.fetch(query, *values)]

    async def column(self, query, *values):
        return [next(iter(row.values())) for row in await self.rows(query, *values)]

    async def value(self, query, *values):
        async with self.connection() as connection:
            return await connection.fetchval(query, *values)

    async def run(self, script):
        async with self.connection() as connection:
            await connection.execute(script)


@asynccontextmanager
async def new_sessions_only_read(url):
    """Imitate a failover's old server: sessions that begin in the block never can write.

    The product's present sessions are ended, so that its pools fill with such sessions.
    """
    async with Sql(url).connection() as admin:
        name = await admin.fetchval("SELECT current_database()")
        await admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        try:
            await admin.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
                " WHERE datname = current_database() AND application_name = 'crossdock'"
            )
            yield
        finally:
            await admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")


class Cluster:
    def __init__(self, server, url):
        self.server = server
        self.admin = Sql(url)

    @classmethod
    @contextmanager
    def started(cls):
        with tempfile.TemporaryDirectory(prefix="crossdock-pg-") as folder:
            Path(folder).chmod(0o755)
            server = EmbeddedPostgres(Path(folder))
            with server.shared() as url:
                cluster = cls(server, url)
                with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
                    runner.run(cluster._prepare())
                yield cluster

    def url_of(self, name):
        return self.admin.url.replace("/postgres?", f"/{name}?")

    @asynccontextmanager
    async def database(self, template="migrated"):
        name = f"test_{uuid.uuid4().hex}"
        await self.admin.run(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield self.url_of(name)
        finally:
            await self.admin.run(f"DROP DATABASE {name} WITH (FORCE)")

    async def _prepare(self):
        await self.admin.run("ALTER SYSTEM SET fsync = off")
        await self.admin.run("SELECT pg_reload_conf()")
        await self.admin.run("CREATE DATABASE migrated")
        await migrate(self.url_of("migrated"))
