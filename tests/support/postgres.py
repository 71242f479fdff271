import asyncio
import tempfile
import uuid
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from crossdock.embedded.postgres import EmbeddedPostgres
from harness.postgres import Sql, new_sessions_only_read
from persistence.migrate import migrate

__all__ = ["Cluster", "Sql", "new_sessions_only_read"]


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
