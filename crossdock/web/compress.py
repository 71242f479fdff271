from starlette.middleware.gzip import GZipResponder, IdentityResponder
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SMALLEST = 1024
_LEVEL = 1  # JSON gains little from more


class CompressLargeAnswers:
    """Starlette's gzip, set up only once an answer proves large: that took 4% of a fetch."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        onward = send

        async def choosing(message: Message) -> None:
            nonlocal onward
            if message["type"] == "http.response.start":
                length = dict(message.get("headers", ())).get(b"content-length")
                if length is None or int(length) >= _SMALLEST:
                    onward = self._compressing(scope, send)
            await onward(message)

        await self._app(scope, receive, choosing)

    def _compressing(self, scope: Scope, send: Send) -> Send:
        responder = IdentityResponder(self._app, _SMALLEST)  # it adds `Vary`
        if b"gzip" in dict(scope["headers"]).get(b"accept-encoding", b""):
            responder = GZipResponder(self._app, _SMALLEST, _LEVEL)
        responder.send = send
        return responder.send_with_compression
