"""Small TCP servers on loopback that can be cut off and opened again."""

import asyncio
import ssl
from asyncio import StreamReader, StreamWriter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Self

from domain.concurrency.background import cancel_and_wait

BACKLOG = 2048


class LoopbackServer:
    """A base for servers. It runs the subclass's `converse(reader, writer)` for each connection."""

    host = "127.0.0.1"
    port = 0  # The first `open` picks a free port, and later ones keep it.
    tls: ssl.SSLContext | None = None

    async def __aenter__(self) -> Self:
        self.conversations: set[asyncio.Task[None]] = set()
        await self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.cut()

    async def open(self) -> None:
        self._server = await self.listen()
        self.port = self._server.sockets[0].getsockname()[1]

    async def listen(self) -> asyncio.Server:
        return await asyncio.start_server(
            self._accepted, self.host, self.port, backlog=BACKLOG, ssl=self.tls
        )

    async def cut(self) -> None:
        """Drop every connection, and refuse new ones until `open`."""
        self._server.close()
        await asyncio.sleep(0.01)  # A connection that was just accepted has no task yet.
        await cancel_and_wait(self.conversations)

    async def _accepted(self, reader: StreamReader, writer: StreamWriter) -> None:
        self.conversations.add(asyncio.current_task())
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                await self.converse(reader, writer)
        finally:
            writer.close()
            self.conversations.discard(asyncio.current_task())


class Relay(LoopbackServer):
    """Stands before a real server, so that it can be cut off or made to go silent."""

    def __init__(self, connect: Callable[[], Awaitable[tuple[StreamReader, StreamWriter]]]) -> None:
        self._connect = connect
        self.flowing = asyncio.Event()  # While this is clear, the relay holds back all bytes.
        self.flowing.set()

    @classmethod
    def to_port(cls, port: int) -> Self:
        return cls(lambda: asyncio.open_connection("127.0.0.1", port))

    async def converse(self, reader: StreamReader, writer: StreamWriter) -> None:
        far_reader, far_writer = await self._connect()
        try:
            await asyncio.gather(self.pump(reader, far_writer), self.pump(far_reader, writer))
        finally:
            far_writer.close()

    async def pump(self, reader: StreamReader, writer: StreamWriter) -> None:
        with suppress(OSError):
            while chunk := await reader.read(65536):
                await self.flowing.wait()
                writer.write(chunk)
                await writer.drain()
        writer.close()
