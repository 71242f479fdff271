"""why providers are called with aiohttp: 200 calls in flight to a 5 ms server"""

import asyncio
import time
from collections.abc import Awaitable, Callable

import aiohttp
import httpx
import uvloop

from bench.provider import VALUE
from bench.rig import Rig

IN_FLIGHT, SECONDS = 200, 5


async def rate(call: Callable[[], Awaitable[object]]) -> float:
    started, calls = time.monotonic(), 0

    async def caller() -> None:
        nonlocal calls
        while time.monotonic() - started < SECONDS:
            assert await call() == VALUE
            calls += 1

    await asyncio.gather(*(caller() for _ in range(IN_FLIGHT)))
    return calls / (time.monotonic() - started)


async def compare(url: str) -> None:
    limits = httpx.Limits(max_connections=IN_FLIGHT, max_keepalive_connections=IN_FLIGHT)
    async with (
        httpx.AsyncClient(limits=limits, timeout=120, trust_env=False) as client,
        aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=IN_FLIGHT)) as session,
    ):

        async def with_httpx() -> object:
            return (await client.get(url)).json()

        async def with_aiohttp() -> object:
            async with session.get(url) as response:
                return await response.json()

        print(f"httpx: {await rate(with_httpx):,.0f}/s")
        print(f"aiohttp: {await rate(with_aiohttp):,.0f}/s")


def run() -> None:
    with Rig() as rig:
        uvloop.run(compare(rig.provider(5)))
