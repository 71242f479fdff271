"""The pooled connections to one provider."""

import asyncio
import ssl
from collections.abc import Callable
from typing import Any

import aiohttp

# Some providers send long cookies or policies. aiohttp's own limit is 8 kB a header.
_MAX_HEADER_BYTES = 64 * 1024


def open_session(
    tls: ssl.SSLContext | None, proxy: str | None, **options: Any
) -> aiohttp.ClientSession:
    session = aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0, ssl=tls or True),  # The bulkhead is the limit.
        cookie_jar=aiohttp.DummyCookieJar(),  # A cookie would pass between tenants.
        timeout=aiohttp.ClientTimeout(),  # The caller keeps the time.
        proxy=proxy,
        max_line_size=_MAX_HEADER_BYTES,
        max_field_size=_MAX_HEADER_BYTES,
        **options,
    )
    # aiohttp repeats a GET on a dropped connection, unseen by the quota and the telemetry.
    # It has no public switch for that; a test fails if this one stops working.
    session._retry_connection = False
    return session


class ConnectionPool:
    """Lends an aiohttp session, and starts a new one when its connections may all be dead.

    After a load balancer restarts, every idle connection fails at its next use. aiohttp cannot be
    told to drop only the idle ones, so the whole session is replaced. The old one is closed when
    the calls that are still using it have ended.
    """

    def __init__(self, open_one: Callable[[], aiohttp.ClientSession]) -> None:
        self._open = open_one
        self._current = self._open()
        # How many calls are using each session that is still open.
        self._borrowers = {self._current: 0}
        self._closing: set[asyncio.Task[None]] = set()

    def borrow(self) -> aiohttp.ClientSession:
        self._borrowers[self._current] += 1
        return self._current

    def give_back(self, session: aiohttp.ClientSession) -> None:
        self._borrowers[session] -= 1
        if session is not self._current and not self._borrowers[session]:
            del self._borrowers[session]
            closing = asyncio.create_task(session.close())
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)

    def replace(self, borrowed: aiohttp.ClientSession) -> None:
        """Many calls find the same dead connections, and only the first replaces the session."""
        if borrowed is self._current:
            self._current = self._open()
            self._borrowers[self._current] = 0

    async def close(self) -> None:
        await asyncio.gather(*self._closing, *(session.close() for session in self._borrowers))
