"""Makes the kernel notice a server that has vanished without closing the connection."""

import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import asyncpg

from domain.formats.database_url.options import BadDatabaseUrl

if TYPE_CHECKING:
    DriverConnection = asyncpg.Connection[asyncpg.Record]
else:
    DriverConnection = asyncpg.Connection

# macOS has another name for the first of these, and lacks the second.
_KEEPALIVE_IDLE: int = getattr(socket, "TCP_KEEPIDLE", None) or vars(socket)["TCP_KEEPALIVE"]
_USER_TIMEOUT: int | None = getattr(socket, "TCP_USER_TIMEOUT", None)
_LONGEST_TIMEOUT_MS = 2**31 - 1

# Each libpq option with its socket option and our default. Together they give up after a minute.
_KEEPALIVES = {
    "keepalives_idle": (_KEEPALIVE_IDLE, 30),
    "keepalives_interval": (socket.TCP_KEEPINTVL, 10),
    "keepalives_count": (socket.TCP_KEEPCNT, 3),
}


class KeepaliveConnection(DriverConnection):
    """An asyncpg connection whose TCP socket follows `keepalives*` and `tcp_user_timeout`.

    asyncpg has no such options and does not expose its socket, but it does hand the transport to
    the constructor of a `connection_class`.
    """

    def __init__(self, protocol: Any, transport: Any, *others: Any, **named: Any) -> None:
        super().__init__(protocol, transport, *others, **named)
        self.socket: socket.socket = transport.get_extra_info("socket")
        # This stays 0 if the URL has its own timeout, which is never lifted.
        self._default_user_timeout_ms = 0

    def apply_keepalives(self, options: Mapping[str, str]) -> None:
        keepalives_are_on = int(options.get("keepalives", 1)) != 0
        if keepalives_are_on:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, (socket_option, default) in _KEEPALIVES.items():
                # Zero asks for the system's own value.
                if (value := int(options.get(name, default))) > 0:
                    self.socket.setsockopt(socket.IPPROTO_TCP, socket_option, value)
        if "tcp_user_timeout" in options:
            self._set_user_timeout(max(int(options["tcp_user_timeout"]), 0))
        elif keepalives_are_on and _USER_TIMEOUT is not None:
            # On Linux the timeout overrides the count of probes, so the default agrees with it.
            idle, interval, count = (
                self.socket.getsockopt(socket.IPPROTO_TCP, socket_option)
                for socket_option, _ in _KEEPALIVES.values()
            )
            timeout_ms = (idle + interval * count) * 1000
            self._default_user_timeout_ms = min(timeout_ms, _LONGEST_TIMEOUT_MS)
            self._set_user_timeout(self._default_user_timeout_ms)

    async def copy_to_table(self, *arguments: Any, **named: Any) -> str:
        with self._without_default_user_timeout():
            return await super().copy_to_table(*arguments, **named)

    async def copy_records_to_table(self, *arguments: Any, **named: Any) -> str:
        with self._without_default_user_timeout():
            return await super().copy_records_to_table(*arguments, **named)

    @contextmanager
    def _without_default_user_timeout(self) -> Iterator[None]:
        """Linux also counts the time that a healthy server is too busy to read what we send.

        A COPY to the server is therefore bounded by its statement's time limit alone. A COPY from
        the server needs no such care, because the timeout ignores how slowly we read.
        """
        if not self._default_user_timeout_ms:
            yield
            return
        self._set_user_timeout(0)
        try:
            yield
        finally:
            if not self.is_closed():
                with suppress(OSError):  # The COPY's own error says more than a closed socket's.
                    self._set_user_timeout(self._default_user_timeout_ms)

    def _set_user_timeout(self, milliseconds: int) -> None:
        if _USER_TIMEOUT is not None:
            self.socket.setsockopt(socket.IPPROTO_TCP, _USER_TIMEOUT, milliseconds)
        elif milliseconds:
            raise BadDatabaseUrl("tcp_user_timeout does not exist on this system. Remove it")
