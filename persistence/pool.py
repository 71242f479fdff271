"""Lends out connections, with separate time limits for queueing and for connecting."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING

import asyncpg

from domain.concurrency.background import cancel_and_wait
from persistence.connect import DRIVER_ERRORS, connect
from persistence.libpq.keepalives import DriverConnection

if TYPE_CHECKING:
    Connection = asyncpg.pool.PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.pool.PoolConnectionProxy

_IDLE_SECONDS = 30  # After a burst, connections go back to the server.
_CLOSE_SECONDS = 5


async def _skip_reset(connection: object) -> None:
    """Nothing here leaves session state behind, so asyncpg's reset would be a wasted trip."""


class ConnectionPool:
    """asyncpg's pool, arranged so that no caller's time limit cuts `connect_timeout` short.

    A caller queues for at most `statement_seconds`. Connecting then takes as long as the URL
    allows, and goes on if the caller gives up. Otherwise callers with short limits, such as the
    readiness probe, would spend every try on a silent first host and never reach the second.
    """

    def __init__(self, url: str, size: int, statement_seconds: float) -> None:
        async def open_connection(*_: object, **__: object) -> DriverConnection:
            return await connect(url, statement_seconds=statement_seconds)

        self._statement_seconds = statement_seconds
        # This has one permit for each connection. Callers queue here and not inside asyncpg.
        self._permits = asyncio.Semaphore(size)
        # Each of these waits for a connection whose caller gave up, to put it in the pool.
        self._abandoned_acquisitions: set[asyncio.Task[None]] = set()
        # True after a caller left while asyncpg was replacing a connection that had looked idle.
        # Until a caller gets a connection again, all of them connect in a task.
        self._caller_gave_up = False
        self._pool: asyncpg.Pool[asyncpg.Record] = asyncpg.create_pool(
            min_size=0,
            max_size=size,
            max_inactive_connection_lifetime=_IDLE_SECONDS,
            connect=open_connection,
            reset=_skip_reset,
        )

    async def open(self) -> None:
        await self._pool

    async def close(self) -> None:
        await cancel_and_wait(self._abandoned_acquisitions)
        with suppress(*DRIVER_ERRORS):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await self._pool.close()

    async def acquire(self) -> Connection:
        async with asyncio.timeout(self._statement_seconds):
            await self._permits.acquire()
        if self._caller_gave_up or not self._pool.get_idle_size():
            return await self._acquire_in_task()
        # An idle connection is taken without a task. A task costs three turns of the event loop,
        # which puts requests in step, so that they all wait for the database at the same time.
        try:
            return await self._acquire_with_permit()
        except asyncio.CancelledError:
            self._caller_gave_up = True
            raise

    async def release(self, connection: Connection) -> None:
        try:
            # A connection that cannot be handed back is closed by asyncpg.
            with suppress(*DRIVER_ERRORS):
                await self._pool.release(connection, timeout=_CLOSE_SECONDS)
        finally:
            self._permits.release()

    async def replace_connections(self) -> None:
        """No connection that is open now is lent out again. Those in use finish their work."""
        await self._pool.expire_connections()

    async def _acquire_in_task(self) -> Connection:
        acquiring = asyncio.create_task(self._acquire_with_permit())
        try:
            connection = await asyncio.shield(acquiring)
        except asyncio.CancelledError:
            task = asyncio.create_task(self._release_when_acquired(acquiring))
            self._abandoned_acquisitions.add(task)
            task.add_done_callback(self._abandoned_acquisitions.discard)
            # Closing may cancel that task before it has begun to wait for this one.
            task.add_done_callback(lambda _: acquiring.cancel())
            raise
        self._caller_gave_up = False
        return connection

    async def _acquire_with_permit(self) -> Connection:
        try:
            return await self._pool.acquire()
        except BaseException:
            self._permits.release()
            raise

    async def _release_when_acquired(self, acquiring: asyncio.Task[Connection]) -> None:
        with suppress(*DRIVER_ERRORS):
            await self.release(await acquiring)
