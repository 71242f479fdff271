"""Runs statements and transactions on a pool of connections."""

import math
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, Self

import asyncpg
import structlog
from sqlalchemy import ClauseElement
from sqlalchemy.dialects.postgresql.asyncpg import PGDialect_asyncpg

from persistence.connect import DRIVER_ERRORS, IS_READ_ONLY, translate
from persistence.pool import Connection as Connection
from persistence.pool import ConnectionPool

log = structlog.get_logger()

_DIALECT = PGDialect_asyncpg()  # type: ignore[no-untyped-call]
_SECONDS_BETWEEN_WARNINGS = 10


class Database:
    """A PostgreSQL database, reached through a pool that follows a failover.

    It raises Unavailable, DataRefused or QueryFailed, never the driver's own errors. `setting` is
    the name that a timeout's message gives for `statement_seconds`.
    """

    def __init__(
        self,
        url: str,
        pool_size: int = 10,
        statement_seconds: float = 30,
        setting: str = "limits.statementTimeoutMs",
    ) -> None:
        self._setting = setting
        self._statement_seconds = statement_seconds
        self._pool = ConnectionPool(url, pool_size, statement_seconds)
        self._last_read_only_warning = -math.inf

    async def __aenter__(self) -> Self:
        await self._pool.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._pool.close()

    def connection(self) -> AbstractAsyncContextManager[Connection]:
        return self._borrow(may_write=True)

    @asynccontextmanager
    async def _borrow(self, *, may_write: bool) -> AsyncIterator[Connection]:
        try:
            connection = await self._pool.acquire()
            try:
                yield connection
            except asyncpg.ReadOnlySQLTransactionError:
                # Where we asked for a read-only transaction, the statement is at fault.
                if may_write:
                    await self._leave_read_only_server()
                raise
            finally:
                await self._pool.release(connection)
        except DRIVER_ERRORS as error:
            raise translate(error, self._setting) from None

    async def accepts_writes(self) -> bool:
        """Ask without writing. If a pooled connection only reads, a new one gets the last word."""
        if not await self.value(IS_READ_ONLY):
            return True
        await self._leave_read_only_server()
        return not await self.value(IS_READ_ONLY)

    async def _leave_read_only_server(self) -> None:
        """After a failover the other connections are on the same server, so they all go."""
        await self._pool.replace_connections()
        if time.monotonic() - self._last_read_only_warning > _SECONDS_BETWEEN_WARNINGS:
            self._last_read_only_warning = time.monotonic()
            log.warning(
                "database.read_only",
                message="The server only reads, so its connections are being replaced. If the URL "
                "has several hosts, it needs target_session_attrs=read-write.",
            )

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
            self._borrow(may_write=False) as connection,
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
