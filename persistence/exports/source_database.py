"""The connections to the database that export rows come from, which is often someone else's."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from time import monotonic
from typing import Self

import asyncpg
import structlog

from domain.concurrency.background import running
from domain.concurrency.signals import wait_for_signal
from domain.errors import NoConnectionFree, Unavailable
from domain.exports.ports import Write
from persistence.connect import DRIVER_ERRORS, CannotConnect, connect
from persistence.database import Connection, Database
from persistence.queries import load_queries

log = structlog.get_logger()

SQL = load_queries(__file__)
# A connection is given up if it looks silent at two checks in a row, which takes under a minute.
SILENCE_CHECK_SECONDS = 15
_PROBE_SECONDS = 5
_RECONNECT_SECONDS = 1
_SECONDS_BETWEEN_WARNINGS = 60
# The server's own limit comes a little after ours, whose message names the setting.
_SERVER_MARGIN_SECONDS = 5


class SourceSession:
    """One file's transaction, and the watch on whether its connection still carries anything.

    TCP's keepalives cannot tell, because a proxy or a hung host's kernel goes on answering them.
    Nor can a timer, because a sound query may take an hour to give its first row. So when no rows
    come, the server is asked on another connection whether it is still at work on this one.
    """

    def __init__(self, connection: Connection, url: str) -> None:
        self.connection = connection
        self.went_silent = False
        # The server's process and the time that the server started, once it has told us.
        self.backend: asyncpg.Record | None = None
        self._url = url
        self._chunks_written = 0
        self._is_writing = False

    def watched(self, write: Write) -> Write:
        """Count each call of `write` as a sign of life, for as long as the call takes."""

        async def write_and_count(chunk: bytes) -> None:
            self._is_writing = True
            try:
                await write(chunk)
            finally:
                self._is_writing = False
                self._chunks_written += 1

        return write_and_count

    async def end_if_silent(self) -> None:
        silent_checks = 0
        while silent_checks < 2:
            written = self._chunks_written
            await asyncio.sleep(SILENCE_CHECK_SECONDS)
            is_silent = (
                self._is_quiet_since(written)
                and await self._server_has_nothing_to_say()
                and self._is_quiet_since(written)
            )
            silent_checks = silent_checks + 1 if is_silent else 0
        self.went_silent = True
        # Cancelling would send a rollback, and wait for an answer that never comes.
        with suppress(asyncpg.InterfaceError):
            self.connection.terminate()

    def _is_quiet_since(self, chunks_written: int) -> bool:
        return not self._is_writing and self._chunks_written == chunks_written

    async def _server_has_nothing_to_say(self) -> bool:
        """Whether it cannot be reached, or is waiting for us. In doubt, the answer is no."""
        try:
            probe = await connect(self._url, statement_seconds=_PROBE_SECONDS)
        except CannotConnect as error:
            # A server that refuses the login, as it does when it is full, is alive.
            return isinstance(error.last_failure, OSError)
        try:
            if self.backend is None:
                return bool(await SQL.answers(probe))
            return bool(await SQL.has_stopped_work(probe, **self.backend))
        except DRIVER_ERRORS:
            return False  # A pooler with no free connection lets us in, and then says nothing.
        finally:
            probe.terminate()


class SourceDatabase:
    """Lends out read-only transactions, and waits its turn if the server has no connection free."""

    def __init__(self, url: str, pool_size: int, timeout_seconds: int) -> None:
        self._url = url
        self._timeout_seconds = timeout_seconds
        self._database = Database(url, pool_size, timeout_seconds, "export.source.timeoutSeconds")
        # Inputs queue here while the server is full, so that only one of them keeps asking it.
        self._waiting_line = asyncio.Lock()
        self._connection_returned = asyncio.Event()
        self._next_warning_at = 0.0

    async def __aenter__(self) -> Self:
        await self._database.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._database.__aexit__()

    @asynccontextmanager
    async def session(self) -> AsyncIterator[SourceSession]:
        """Raise the errors of a Database. Every statement of the session sees the same data."""
        async with AsyncExitStack() as stack:
            stack.callback(self._connection_returned.set)
            connection = await self._borrow(stack)
            session = SourceSession(connection, self._url)
            try:
                async with (
                    running(session.end_if_silent()),
                    connection.transaction(isolation="repeatable_read", readonly=True),
                    asyncio.timeout(self._timeout_seconds),
                ):
                    session.backend = await SQL.limit_session(
                        connection, seconds=self._timeout_seconds + _SERVER_MARGIN_SECONDS
                    )
                    yield session
            except DRIVER_ERRORS:
                if not session.went_silent:
                    raise
                # The idle connections most likely went the same way.
                await self._database.replace_connections()
                raise Unavailable("Its connection went silent") from None

    async def _borrow(self, stack: AsyncExitStack) -> Connection:
        if not self._waiting_line.locked():
            with suppress(NoConnectionFree):
                return await stack.enter_async_context(self._database.connection(may_write=False))
        async with self._waiting_line:
            while True:
                with suppress(NoConnectionFree):
                    borrowing = self._database.connection(may_write=False)
                    return await stack.enter_async_context(borrowing)
                self._warn_of_waiting()
                await wait_for_signal(self._connection_returned, _RECONNECT_SECONDS)

    def _warn_of_waiting(self) -> None:
        if monotonic() >= self._next_warning_at:
            self._next_warning_at = monotonic() + _SECONDS_BETWEEN_WARNINGS
            log.warning(
                "export.source_full",
                message="The source has no connection free, so inputs are waiting for one. "
                "Lower worker.concurrency, or raise the role's connection limit.",
            )
