import asyncio
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from domain.concurrency.background import cancel_and_wait


class LoopbackServer:
    """Runs `self.converse(reader, writer)` for each connection."""

    host = "127.0.0.1"
    port = 0
    tls = None

    async def __aenter__(self):
        self.conversations = set()
        await self.open()
        return self

    async def __aexit__(self, *_):
        await self.cut()

    async def open(self):
        self._server = await asyncio.start_server(
            self._accepted, self.host, self.port, backlog=2048, ssl=self.tls
        )
        self.port = self._server.sockets[0].getsockname()[1]

    async def cut(self):
        """Drop every connection, and refuse new ones until `open`."""
        self._server.close()
        await asyncio.sleep(0.01)  # for connections that were accepted but have no task yet
        await cancel_and_wait(self.conversations)

    async def _accepted(self, reader, writer):
        self.conversations.add(asyncio.current_task())
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                await self.converse(reader, writer)
        finally:
            writer.close()
            self.conversations.discard(asyncio.current_task())


class SilentServer(LoopbackServer):
    """Accepts connections and never answers."""

    accepted = 0

    async def converse(self, reader, writer):
        self.accepted += 1
        await reader.read()


class Relay(LoopbackServer):
    """Stands before a real server, so that a test can cut it off or make it go silent."""

    def __init__(self, connect):
        self._connect = connect
        self.flowing = asyncio.Event()
        self.flowing.set()

    @classmethod
    def to_port(cls, port):
        return cls(lambda: asyncio.open_connection("127.0.0.1", port))

    async def converse(self, reader, writer):
        far_reader, far_writer = await self._connect()
        try:
            await asyncio.gather(self.pump(reader, far_writer), self.pump(far_reader, writer))
        finally:
            far_writer.close()

    async def pump(self, reader, writer):
        with suppress(OSError):
            while chunk := await reader.read(65536):
                await self.flowing.wait()
                writer.write(chunk)
                await writer.drain()
        writer.close()


class DatabaseRelay(Relay):
    """Puts the embedded server, which has only a Unix socket, on a loopback port."""

    def __init__(self, url):
        parts = urlsplit(url)
        path = f"{parse_qs(parts.query)['host'][0]}/.s.PGSQL.5432"
        super().__init__(lambda: asyncio.open_unix_connection(path))
        self._database = parts.path

    @property
    def url(self):
        return f"postgresql://postgres@127.0.0.1:{self.port}{self._database}?sslmode=disable"


class TlsDatabaseRelay(DatabaseRelay):
    """Adds TLS to the embedded server, which is built without it. Plain clients are let in too."""

    _TLS_REQUEST = (8).to_bytes(4) + (80877103).to_bytes(4)

    def __init__(self, url, context):
        super().__init__(url)
        self._context = context
        self.last_tls_version = None  # None if the last client did not use TLS

    async def converse(self, reader, writer):
        opening = await reader.readexactly(8)
        self.last_tls_version = None
        if opening == self._TLS_REQUEST:
            writer.write(b"S")
            await writer.start_tls(self._context)
            self.last_tls_version = writer.get_extra_info("ssl_object").version()
            opening = b""
        far_reader, far_writer = await self._connect()
        try:
            far_writer.write(opening)
            await asyncio.gather(self.pump(reader, far_writer), self.pump(far_reader, writer))
        finally:
            far_writer.close()
