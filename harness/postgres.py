"""Direct access to a database that the product uses."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import asyncpg


class Sql:
    """Runs each statement on a new connection, so that it outlives restarts and holds no locks."""

    def __init__(self, url: str) -> None:
        self.url = url

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[asyncpg.Connection]:
        connection = await asyncpg.connect(self.url)
        try:
            yield connection
        finally:
            await connection.close()

    async def rows(self, query: str, *values: object) -> list[dict[str, Any]]:
        async with self.connection() as connection:
            return [dict(row) for row in await connection.fetch(query, *values)]

    async def column(self, query: str, *values: object) -> list[Any]:
        return [next(iter(row.values())) for row in await self.rows(query, *values)]

    async def value(self, query: str, *values: object) -> Any:
        async with self.connection() as connection:
            return await connection.fetchval(query, *values)

    async def run(self, script: str) -> None:
        async with self.connection() as connection:
            await connection.execute(script)


@asynccontextmanager
async def new_sessions_only_read(url: str) -> AsyncIterator[None]:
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
