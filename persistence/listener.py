"""Turns `NOTIFY crossdock, '<topic>'` from any process into signals in this one."""

import asyncio

import asyncpg
import structlog

from domain.signals import Signals, wait_for_signal
from persistence.connect import CONNECT_TIMEOUT_SECONDS, DRIVER_ERRORS, connect_options

log = structlog.get_logger()

CHANNEL = "crossdock"
_PING_SECONDS = 5.0
_RECONNECT_SECONDS = 0.5


class Listener:
    def __init__(self, url: str, signals: Signals) -> None:
        self._url = url
        self._signals = signals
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
        connection = await asyncpg.connect(**connect_options(self._url))
        closed = asyncio.Event()
        try:
            connection.add_termination_listener(lambda _: closed.set())
            async with asyncio.timeout(CONNECT_TIMEOUT_SECONDS):
                await connection.add_listener(CHANNEL, self._notified)
            self._listening = True
            self._signals.wake_all()  # for whatever was sent while nobody listened
            while True:
                await wait_for_signal(closed, _PING_SECONDS)
                # A silent network never closes the socket; only a ping finds that out.
                await connection.execute("SELECT 1", timeout=CONNECT_TIMEOUT_SECONDS)
        finally:
            connection.terminate()

    def _notified(self, connection: object, pid: int, channel: str, topic: object) -> None:
        self._signals.wake(str(topic))
