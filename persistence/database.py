"""Runs statements and transactions on a pool of connections."""

import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self

import asyncpg
import structlog
from sqlalchemy import ClauseElement
from sqlalchemy.dialects.postgresql.asyncpg import PGDialect_asyncpg

from persistence.connect import DRIVER_ERRORS, translate_error
from persistence.pool import Connection as Connection
from persistence.pool import ConnectionPool
from persistence.queries import fill, load_queries

log = structlog.get_logger()

SQL = load_queries(__file__)
_DIALECT = PGDialect_asyncpg()  # type: ignore[no-untyped-call]
_SECONDS_BETWEEN_WARNINGS = 10


class Database:
    """A PostgreSQL database, reached through a pool that follows a failover.

    It raises Unavailable, DataRefused or QueryFailed, never the driver's own errors. `setting` is
    the name that a timeout's message gives for `statement_seconds`.

    `fetch`, `fetchrow`, `fetchval` and `execute` each borrow a connection for one statement. They
    have asyncpg's names, so that named SQL runs on a Database as it does on a connection.
    """

    def __init__(
        self,
        url: str,
        pool_size: int = 10,
        statement_seconds: float = 30,
        setting: str = "limits.statementTimeoutMs",
    ) -> None:
        self._timeout_setting = setting
        self._statement_seconds = statement_seconds
        self._pool = ConnectionPool(url, pool_size, statement_seconds)
        self._last_read_only_warning = -math.inf

    async def __aenter__(self) -> Self:
        await self._pool.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._pool.close()

    @asynccontextmanager
    async def connection(self, *, may_write: bool = True) -> AsyncIterator[Connection]:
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
            raise translate_error(error, timeout_setting=self._timeout_setting) from None

    async def replace_connections(self) -> None:
        """Lend out no connection that is open now."""
        await self._pool.replace_connections()

    async def ping(self) -> None:
        """Raise Unavailable unless the server answers."""
        await SQL.ping(self)

    async def accepts_writes(self) -> bool:
        """Ask without writing. If a pooled connection only reads, ask again on a new one."""
        if not await SQL.is_read_only(self):
            return True
        await self._leave_read_only_server()
        return not await SQL.is_read_only(self)

    async def _leave_read_only_server(self) -> None:
        """After a failover the other connections are on the same server, so replace them all."""
        await self._pool.replace_connections()
        if time.monotonic() - self._last_read_only_warning > _SECONDS_BETWEEN_WARNINGS:
            self._last_read_only_warning = time.monotonic()
            log.warning(
                "database.read_only",
                message="The server only reads, so its connections are being replaced. If the URL "
                "has several hosts, it needs target_session_attrs=read-write.",
            )

    @asynccontextmanager
    async def transaction(self, *, idle_seconds: float | None = None) -> AsyncIterator[Connection]:
        """Open a transaction, which the server ends if it is idle for `idle_seconds`.

        Otherwise a frozen process would keep its locks for ever. The default is the time limit
        of a statement.
        """
        idle_ms = round((idle_seconds or self._statement_seconds) * 1000)
        async with self.connection() as connection, connection.transaction():
            await connection.execute(fill(SQL.limit_idle_time.sql, milliseconds=idle_ms))
            yield connection

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Connection]:
        """Open a read-only transaction, in which every statement sees the same data."""
        async with (
            self.connection(may_write=False) as connection,
            connection.transaction(isolation="repeatable_read", readonly=True),
        ):
            yield connection

    @asynccontextmanager
    async def planning_afresh(self) -> AsyncIterator[Connection]:
        """A snapshot for statements whose best plan depends on their values, as a filter's does."""
        async with self.snapshot() as connection:
            await SQL.plan_afresh(connection)
            yield connection

    async def fetch(self, sql: str, *arguments: object) -> list[asyncpg.Record]:
        async with self.connection() as connection:
            return await connection.fetch(sql, *arguments)

    async def fetchrow(self, sql: str, *arguments: object) -> asyncpg.Record | None:
        async with self.connection() as connection:
            return await connection.fetchrow(sql, *arguments)

    async def fetchval(self, sql: str, *arguments: object) -> Any:
        async with self.connection() as connection:
            return await connection.fetchval(sql, *arguments)

    async def execute(self, sql: str, *arguments: object) -> str:
        async with self.connection() as connection:
            return await connection.execute(sql, *arguments)

    async def run(self, statement: ClauseElement) -> list[asyncpg.Record]:
        """Run one SQLModel statement. In a transaction, use `sql_and_values` instead."""
        return await self.fetch(*sql_and_values(statement))


def sql_and_values(statement: ClauseElement) -> tuple[str, *tuple[object, ...]]:
    """Compile a SQLModel statement into the arguments of a connection's `fetch` or `execute`."""
    # Without this option, the list of an `in_` would be left for SQLAlchemy's engine to expand.
    options = {"render_postcompile": True}
    compiled: Any = statement.compile(dialect=_DIALECT, compile_kwargs=options)
    values = compiled.params
    return str(compiled), *(values[name] for name in compiled.positiontup)
