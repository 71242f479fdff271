"""The one connection pool."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, Self

import asyncpg
from sqlalchemy import ClauseElement
from sqlalchemy.dialects.postgresql.asyncpg import PGDialect_asyncpg

from persistence.connect import (
    CONNECT_TIMEOUT_SECONDS,
    DRIVER_ERRORS,
    connect_options,
    translate,
)

if TYPE_CHECKING:
    Connection = asyncpg.pool.PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.pool.PoolConnectionProxy

_IDLE_SECONDS = 30  # after a burst, connections go back to the server
_DIALECT = PGDialect_asyncpg()  # type: ignore[no-untyped-call]


async def _keep_session(connection: object) -> None:
    """Nothing here leaves session state behind, so asyncpg's reset would be a wasted trip."""


class Database:
    """Raises Unavailable, DataRefused or QueryFailed, never the driver's own errors."""

    def __init__(
        self,
        url: str,
        pool_size: int = 10,
        statement_seconds: float = 30,
        setting: str = "limits.statementTimeoutMs",
    ) -> None:
        self._setting = setting
        self._statement_seconds = statement_seconds
        self._pool: asyncpg.Pool[asyncpg.Record] = asyncpg.create_pool(
            min_size=0,
            max_size=pool_size,
            command_timeout=statement_seconds,
            max_inactive_connection_lifetime=_IDLE_SECONDS,
            reset=_keep_session,
            **connect_options(url),
        )

    async def __aenter__(self) -> Self:
        await self._pool
        return self

    async def __aexit__(self, *_: object) -> None:
        with suppress(*DRIVER_ERRORS):
            async with asyncio.timeout(CONNECT_TIMEOUT_SECONDS):
                await self._pool.close()

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Connection]:
        try:
            connection = await self._pool.acquire(timeout=self._statement_seconds)
            try:
                yield connection
            finally:
                # A connection that cannot be handed back is closed by the pool.
                with suppress(*DRIVER_ERRORS):
                    await self._pool.release(connection, timeout=CONNECT_TIMEOUT_SECONDS)
        except DRIVER_ERRORS as error:
            raise translate(error, self._setting) from None

    @asynccontextmanager
    async def transaction(self, idle_seconds: float | None = None) -> AsyncIterator[Connection]:
        """The server ends it if it idles, since a frozen process would keep its locks for ever."""
        idle_ms = round((idle_seconds or self._statement_seconds) * 1000)
        async with self.connection() as connection, connection.transaction():
            await connection.execute(f"SET LOCAL idle_in_transaction_session_timeout = {idle_ms}")
            yield connection

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Connection]:
        """Reads only, and every statement sees the same moment."""
        async with (
            self.connection() as connection,
            connection.transaction(isolation="repeatable_read", readonly=True),
        ):
            yield connection

    async def fetch(self, sql: str, *arguments: object) -> list[asyncpg.Record]:
        async with self.connection() as connection:
            return await connection.fetch(sql, *arguments)

    async def row(self, sql: str, *arguments: object) -> asyncpg.Record | None:
        async with self.connection() as connection:
            return await connection.fetchrow(sql, *arguments)

    async def value(self, sql: str, *arguments: object) -> Any:
        async with self.connection() as connection:
            return await connection.fetchval(sql, *arguments)

    async def run(self, statement: ClauseElement) -> list[asyncpg.Record]:
        """Run an ordinary SQLModel statement on this pool."""
        compiled: Any = statement.compile(dialect=_DIALECT)
        return await self.fetch(str(compiled), *map(compiled.params.get, compiled.positiontup))
