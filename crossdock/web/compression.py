from starlette.middleware.gzip import GZipResponder, IdentityResponder
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SMALLEST_BYTES = 1024
_LEVEL = 1  # JSON gains little from a higher level.


class CompressLargeAnswers:
    """Starlette's gzip responders, set up only once an answer proves large.

    Its GZipMiddleware builds one for every request, which is about 4% of a small fetch.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        onward = send

        async def send_or_compress(message: Message) -> None:
            nonlocal onward
            if message["type"] == "http.response.start":
                length = dict(message.get("headers", ())).get(b"content-length")
                if length is None or int(length) >= _SMALLEST_BYTES:
                    onward = self._compressing(scope, send)
            await onward(message)

        await self._app(scope, receive, send_or_compress)

    def _compressing(self, scope: Scope, send: Send) -> Send:
        responder = IdentityResponder(self._app, _SMALLEST_BYTES)  # It only adds `Vary`.
        if b"gzip" in dict(scope["headers"]).get(b"accept-encoding", b""):
            responder = GZipResponder(self._app, _SMALLEST_BYTES, _LEVEL)
        responder.send = send
        return responder.send_with_compression
