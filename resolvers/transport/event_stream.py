"""GraphQL over server-sent events, with one connection for each operation."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from graphql import ExecutionResult
from starlette.types import Receive, Scope, Send

from domain.access.caller import Caller
from domain.concurrency.background import running
from domain.errors import Unauthenticated
from domain.formats.json import encode_json
from http_support.progress import PROGRESS, RequestProgress
from resolvers.transport.errors import errors_for_client

EVENT_STREAM = "text/event-stream"
# Proxies close a connection that has been silent for a minute or so.
KEEP_ALIVE_SECONDS = 12.0
_HEADERS = [
    (b"content-type", f"{EVENT_STREAM}; charset=utf-8".encode()),
    (b"cache-control", b"no-cache, no-transform"),
    (b"x-accel-buffering", b"no"),  # Otherwise nginx would hold the events back.
]
_COMMENT = b":\n\n"
_COMPLETE = b"event: complete\ndata:\n\n"


class EventStream:
    """The ASGI response that sends an operation's results as `next` events, and then `complete`.

    If the server shuts down, a subscription's stream ends with no `complete`, which tells the
    client to connect again. `is_endless` says that it is one. Any other operation runs to its end.
    """

    def __init__(
        self, results: AsyncGenerator[ExecutionResult, None], caller: Caller, *, is_endless: bool
    ) -> None:
        self._results = results
        self._caller = caller
        self._is_endless = is_endless

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._send = send
        await send({"type": "http.response.start", "status": 200, "headers": _HEADERS})
        await self._write(_COMMENT)
        progress: RequestProgress = scope[PROGRESS]
        ended = asyncio.Event()
        if self._is_endless:
            progress.on_hang_up = progress.on_shutdown = ended.set
            if progress.caller_has_gone:
                return
        async with running(self._send_results(ended), self._keep_alive()):
            await ended.wait()
        await send({"type": "http.response.body", "body": b""})

    async def _send_results(self, ended: asyncio.Event) -> None:
        try:
            try:
                await self._send_until_the_token_expires()
            except Exception as error:
                errors = errors_for_client(error, self._caller.request_id)
                await self._write_result({"errors": [each.formatted for each in errors]})
            await self._write(_COMPLETE)
        finally:
            ended.set()

    async def _send_until_the_token_expires(self) -> None:
        expires_at = self._caller.grant.expires_at if self._is_endless else None
        try:
            async with (
                asyncio.timeout(None if expires_at is None else expires_at - time.time()),
                aclosing(self._results),
            ):
                async for result in self._results:
                    await self._write_result(result.formatted)
        except TimeoutError:
            raise Unauthenticated("The token has expired") from None

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(KEEP_ALIVE_SECONDS)
            await self._write(_COMMENT)

    async def _write_result(self, result: object) -> None:
        await self._write(b"event: next\ndata: %b\n\n" % encode_json(result))

    async def _write(self, data: bytes) -> None:
        await self._send({"type": "http.response.body", "body": data, "more_body": True})


async def only_error(error: Exception) -> AsyncGenerator[ExecutionResult, None]:
    """The results of an operation that was refused. The protocol wants that told in the stream."""
    raise error
    yield
