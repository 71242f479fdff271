"""Turns `NOTIFY crossdock, '<topic>'` from any process into signals in this one."""

import asyncio

import structlog

from domain.concurrency.signals import Signals, wait_for_signal
from persistence.connect import DRIVER_ERRORS, connect
from persistence.database import SQL

log = structlog.get_logger()

CHANNEL = "crossdock"
_PING_SECONDS = 5.0
_ANSWER_SECONDS = 5.0
_RECONNECT_SECONDS = 0.5


class Listener:
    """Holds one LISTEN connection, and replaces it when it is lost or its server only reads."""

    def __init__(self, url: str, signals: Signals, ping_seconds: float = _PING_SECONDS) -> None:
        self._ping_seconds = ping_seconds
        self._url = url
        self._signals = signals
        # This lets an outage be logged once, and not at every attempt to reconnect.
        self._listening = False

    async def run(self) -> None:
        while True:
            try:
                await self._listen()
            except DRIVER_ERRORS as error:
                if self._listening:
                    log.warning("listener.lost", cause=type(error).__name__)
                self._listening = False
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _listen(self) -> None:
        connection = await connect(self._url)
        closed = asyncio.Event()
        try:
            connection.add_termination_listener(lambda _: closed.set())
            async with asyncio.timeout(_ANSWER_SECONDS):
                await connection.add_listener(CHANNEL, self._notified)
            self._listening = True
            # Notifications that were sent while we were not listening are lost.
            self._signals.wake_all()
            while True:
                await wait_for_signal(closed, self._ping_seconds)
                # A silent network never closes the socket; only a ping finds that out.
                if await connection.fetchval(SQL.is_read_only.sql, timeout=_ANSWER_SECONDS):
                    return  # After a failover, the notifications are sent on another server.
        finally:
            connection.terminate()

    def _notified(self, connection: object, pid: int, channel: str, topic: object) -> None:
        self._signals.wake(str(topic))
