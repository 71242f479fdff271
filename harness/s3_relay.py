"""A relay before the S3 server, which can give the answers that the server never does."""

import asyncio
from asyncio import StreamReader, StreamWriter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from harness.sockets import Relay


class S3Request(NamedTuple):
    method: str
    target: str
    headers: dict[str, str]  # The names are in lower case.

    @property
    def is_part(self) -> bool:
        return self.method == "PUT" and "partNumber=" in self.target

    @property
    def is_completion(self) -> bool:
        return self.method == "POST" and "uploadId=" in self.target


@dataclass(frozen=True)
class S3Answer:
    """What the client gets instead of the server's answer. With no status, it gets a hang-up."""

    status: int | None
    body: str = ""
    # Whether the server gets the request all the same.
    reaches_server: bool = False


def s3_error(status: int, code: str, message: str) -> S3Answer:
    return S3Answer(status, f"<Error><Code>{code}</Code><Message>{message}</Message></Error>")


SLOW_DOWN = s3_error(503, "SlowDown", "Please reduce your request rate.")
EMPTY_SUCCESS = S3Answer(200)
REQUEST_ID = "RELAY0123456789"


class S3Relay(Relay):
    """Shows each request to `intercept`, which returns an S3Answer, or None to pass it on."""

    intercept: Callable[[S3Request], S3Answer | None] | None = None

    async def converse(self, reader: StreamReader, writer: StreamWriter) -> None:
        far_reader, far_writer = await self._connect()
        try:
            await asyncio.gather(
                self._pass_requests(reader, writer, far_writer), self.pump(far_reader, writer)
            )
        finally:
            far_writer.close()

    async def _pass_requests(
        self, reader: StreamReader, writer: StreamWriter, far_writer: StreamWriter
    ) -> None:
        while True:
            head = await reader.readuntil(b"\r\n\r\n")
            await self.flowing.wait()
            request = _parse(head)
            length = int(request.headers.get("content-length", 0))
            if answer := self.intercept and self.intercept(request):
                if "expect" in request.headers:
                    writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
                await self._answer(answer, head + await reader.readexactly(length), writer)
                continue
            far_writer.write(head)
            while length:
                chunk = await reader.readexactly(min(length, 65536))
                await self.flowing.wait()
                far_writer.write(chunk)
                await far_writer.drain()
                length -= len(chunk)

    async def _answer(self, answer: S3Answer, request: bytes, writer: StreamWriter) -> None:
        if answer.reaches_server:
            far_reader, far_writer = await self._connect()
            try:
                far_writer.write(request)
                while b" 100 " in (await far_reader.readuntil(b"\r\n\r\n"))[:15]:
                    pass
            finally:
                far_writer.close()
        if answer.status is None:
            raise ConnectionAbortedError
        writer.write(
            f"HTTP/1.1 {answer.status} Relayed\r\nContent-Length: {len(answer.body)}\r\n"
            f"x-amz-request-id: {REQUEST_ID}\r\n\r\n{answer.body}".encode()
        )


def _parse(head: bytes) -> S3Request:
    first, *lines = head.decode().rstrip().split("\r\n")
    method, target, _ = first.split()
    pairs = (line.partition(":") for line in lines)
    return S3Request(method, target, {name.lower(): value.strip() for name, _, value in pairs})
