"""One server process: the application, under uvicorn, until it is told to stop."""

import asyncio
import signal
import socket
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

import structlog
import uvicorn
from starlette.types import ASGIApp

from crossdock.settings import Role, Settings
from crossdock.web.app import open_app
from crossdock.web.connections import http_protocol
from crossdock.web.memory import tune_memory

log = structlog.get_logger()

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """uvicorn would raise the signal again at its end, before we had closed anything."""
        yield


@asynccontextmanager
async def serving(app: ASGIApp, listener: socket.socket, **options: Any) -> AsyncIterator[None]:
    """Serve in the background. On leaving, stop accepting and let requests finish."""
    config = uvicorn.Config(
        app,
        interface="asgi3",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        # Longer than load balancers keep theirs, or they would send on a closing connection.
        timeout_keep_alive=75,
        **options,
    )
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await task


def server_options(settings: Settings) -> dict[str, Any]:
    return {
        "http": http_protocol(settings.limits.body_idle_seconds),
        "timeout_graceful_shutdown": settings.shutdown_seconds,
        "ws_max_size": settings.limits.max_body_bytes,
    }


@asynccontextmanager
async def open_gateway(
    settings: Settings, roles: Collection[Role], listener: socket.socket
) -> AsyncIterator[None]:
    async with (
        open_app(settings, roles) as app,
        serving(app, listener, **server_options(settings)),
    ):
        tune_memory()
        log.info("gateway.started", roles=sorted(roles), port=listener.getsockname()[1])
        yield
        log.info("gateway.stopping")


def stop_requested() -> asyncio.Event:
    """Set by Ctrl-C or SIGTERM, from now on."""
    stop = asyncio.Event()
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop
