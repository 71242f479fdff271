"""A provider on a real socket that does what the test scripts, however badly."""

import asyncio
import json
import socket
import struct
from typing import NamedTuple

from tests.support.sockets import LoopbackServer


class Received(NamedTuple):
    target: str
    headers: dict


def reply(body=b"", status=200, headers=None, wait_for=None):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    lines = [f"HTTP/1.1 {status} X", f"Content-Length: {len(body)}"]
    lines += [f"{name}: {value}" for name, value in (headers or {}).items()]

    async def act(reader, writer):
        if wait_for:
            await wait_for()
        writer.write("\r\n".join([*lines, "", ""]).encode() + body)

    return act


def raw(data):
    async def act(reader, writer):
        writer.write(data)
        writer.close()

    return act


async def hang(reader, writer):
    await reader.read()


async def reset(reader, writer):
    linger = struct.pack("ii", 1, 0)
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
    writer.transport.abort()


async def drip(reader, writer):
    writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 100000\r\n\r\n")
    while not reader.at_eof():
        writer.write(b" ")
        await writer.drain()
        await asyncio.sleep(0.02)


class FakeProvider(LoopbackServer):
    def __init__(self):
        self.requests = []
        self.will(reply({"programme": "Gaming"}))

    def will(self, *acts):
        """One act a request; the last one repeats."""
        self._acts = list(acts)

    def settings(self, path="/accounts/{accountId}", **policy):
        retry = {"baseDelayMs": 1, **policy.pop("retry", {})}
        patient = {"timeoutMs": 20_000, "budgetMs": 30_000}
        return {"url": f"http://127.0.0.1:{self.port}{path}", "retry": retry, **patient, **policy}

    async def converse(self, reader, writer):
        while not writer.is_closing():
            first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().split("\r\n")[:-2]
            headers = {k.lower(): v for k, _, v in (line.partition(": ") for line in lines)}
            self.requests.append(Received(first.split(" ")[1], headers))
            act = self._acts.pop(0) if len(self._acts) > 1 else self._acts[0]
            await act(reader, writer)
