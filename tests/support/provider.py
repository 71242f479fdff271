"""The harness's fake provider, with more ways for it to answer badly."""

import asyncio
import socket
import struct

from harness.provider import FakeProvider, hang, reply

__all__ = ["FakeProvider", "drip", "hang", "raw", "reply", "reset"]


def raw(data):
    async def act(reader, writer):
        writer.write(data)
        writer.close()

    return act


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
