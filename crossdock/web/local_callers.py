"""Keeps web pages away from a gateway that needs no credential."""

from collections.abc import Collection
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from domain.access.loopback import is_loopback


class LocalCallersOnly:
    """Refuses requests that a page on another site made a browser send.

    Such a page can reach loopback directly, which shows as a foreign Origin, or by pointing its own
    name at 127.0.0.1, which shows as a foreign Host.
    """

    def __init__(self, app: ASGIApp, origins: Collection[str]) -> None:
        self._app = app
        self._origins = {origin.encode() for origin in origins}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        header = self._foreign_header(dict(scope["headers"]))
        if header is None:
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            message = f"Without `auth` settings, a foreign {header} is refused"
            await JSONResponse({"message": message}, 403)(scope, receive, send)

    def _foreign_header(self, headers: dict[bytes, bytes]) -> str | None:
        host, origin = headers.get(b"host", b"localhost"), headers.get(b"origin")
        if not _names_this_machine(host):
            return "Host"
        if origin is not None:
            return None if origin in self._origins or origin == b"http://" + host else "Origin"
        # An <img> or a <script> sends no Origin, yet its GET could run a query.
        embedded = headers.get(b"sec-fetch-dest") != b"document"
        return "site" if headers.get(b"sec-fetch-site") == b"cross-site" and embedded else None


@lru_cache(maxsize=16)
def _names_this_machine(host: bytes) -> bool:
    try:
        return b"@" not in host and is_loopback(urlsplit(f"//{host.decode()}").hostname)
    except ValueError:
        return False
