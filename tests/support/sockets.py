import asyncio
from urllib.parse import parse_qs, urlsplit

from harness.sockets import LoopbackServer, Relay

__all__ = ["DatabaseRelay", "LoopbackServer", "Relay", "SilentServer", "TlsDatabaseRelay"]


class SilentServer(LoopbackServer):
    """Accepts connections and never answers."""

    accepted = 0

    async def converse(self, reader, writer):
        self.accepted += 1
        await reader.read()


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
