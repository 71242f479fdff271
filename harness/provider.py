"""The fake provider: an HTTP server on a real socket that answers as it is told to."""

import asyncio
import json
import ssl
from asyncio import StreamReader, StreamWriter
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple

from harness.lean_mode import LeanMode
from harness.sockets import BACKLOG, LoopbackServer

# What the provider does about one request. It gets the raw connection, so it can break HTTP.
Action = Callable[[StreamReader, StreamWriter], Awaitable[None]]


class Received(NamedTuple):
    """One request that reached the provider. The names of its headers are in lower case."""

    target: str
    headers: dict[str, str]
    method: str
    body: bytes


def reply(
    body: object = b"",
    status: int = 200,
    headers: Mapping[str, object] | None = None,
    wait_for: Callable[[], Awaitable[object]] | None = None,
) -> Action:
    """Answer properly, once `wait_for()` has returned. A body that is not bytes is sent as JSON."""
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    lines = [f"HTTP/1.1 {status} X", f"Content-Length: {len(content)}"]
    lines += [f"{name}: {value}" for name, value in (headers or {}).items()]

    async def act(reader: StreamReader, writer: StreamWriter) -> None:
        if wait_for:
            await wait_for()
        writer.write("\r\n".join([*lines, "", ""]).encode() + content)

    return act


async def hang(reader: StreamReader, writer: StreamWriter) -> None:
    """Send nothing until the caller gives up."""
    await reader.read()


class FakeProvider(LoopbackServer):
    """Stands in for a data provider while an `async with` block lasts.

    It records each request in `requests`, and answers with the actions given to `will`. With
    `lean`, it does neither and leaves the calls to that LeanMode. With `tls`, it serves HTTPS.
    """

    def __init__(self, tls: ssl.SSLContext | None = None, lean: LeanMode | None = None) -> None:
        self.tls = tls
        self.lean = lean
        self.requests: list[Received] = []
        self.will(reply({"programme": "Gaming"}))

    @property
    def url(self) -> str:
        return f"{'https' if self.tls else 'http'}://{self.host}:{self.port}"

    def will(self, *actions: Action) -> None:
        """Use one action for each coming request, and then keep repeating the last."""
        self._actions = list(actions)

    def settings(self, path: str = "/accounts/{accountId}", **policy: Any) -> dict[str, Any]:
        """An entry for `providers`, with quick retries and timeouts that suit a busy machine."""
        retry = {"baseDelayMs": 1, **policy.pop("retry", {})}
        timeouts = {"timeoutMs": 20_000, "budgetMs": 30_000}
        return {"url": f"{self.url}{path}", "retry": retry, **timeouts, **policy}

    async def listen(self) -> asyncio.Server:
        if self.lean is None:
            return await super().listen()
        return await asyncio.get_running_loop().create_server(
            self.lean.new_connection, self.host, self.port, backlog=BACKLOG, ssl=self.tls
        )

    async def cut(self) -> None:
        await super().cut()
        if self.lean:
            self.lean.drop_connections()

    async def converse(self, reader: StreamReader, writer: StreamWriter) -> None:
        while not writer.is_closing():
            self.requests.append(await _read_request(reader))
            action = self._actions.pop(0) if len(self._actions) > 1 else self._actions[0]
            await action(reader, writer)


async def _read_request(reader: StreamReader) -> Received:
    head = await reader.readuntil(b"\r\n\r\n")
    request_line, *header_lines = head.decode().split("\r\n")[:-2]
    method, target, *_ = request_line.split(" ")
    headers = {}
    for line in header_lines:
        name, _, value = line.partition(": ")
        headers[name.lower()] = value

    if headers.get("transfer-encoding") == "chunked":
        body = await _read_chunks(reader)
    else:
        body = await reader.readexactly(int(headers.get("content-length", 0)))
    return Received(target, headers, method, body)


async def _read_chunks(reader: StreamReader) -> bytes:
    body = b""
    while True:
        size = int(await reader.readuntil(b"\r\n"), 16)
        body += await reader.readexactly(size)
        await reader.readuntil(b"\r\n")
        if size == 0:
            return body
