from functools import cache
from time import monotonic

from prometheus_client import CollectorRegistry, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class MeasureRequests:
    """Times each request. It labels by route template, so no caller's text becomes a label."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        seconds = Histogram(
            "crossdock_http_request_seconds",
            "Time until a response began",
            ["route", "status"],
            registry=registry,
        )
        self._seconds = cache(seconds.labels)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = monotonic()

        async def measured_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "other")
                self._seconds(route, message["status"]).observe(monotonic() - started)
            await send(message)

        await self._app(scope, receive, measured_send)
