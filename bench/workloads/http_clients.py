"""Why providers are called with aiohttp: 200 calls in flight to a 5 ms server."""

import asyncio
import time
from collections.abc import Awaitable, Callable

import aiohttp
import httpx

from bench.measure import Size
from bench.testbed import open_testbed
from harness.lean_mode import CUSTOMER

IN_FLIGHT = 200


async def calls_a_second(call: Callable[[], Awaitable[object]], seconds: int) -> float:
    started, calls = time.monotonic(), 0

    async def caller() -> None:
        nonlocal calls
        while time.monotonic() - started < seconds:
            assert await call() == CUSTOMER
            calls += 1

    await asyncio.gather(*(caller() for _ in range(IN_FLIGHT)))
    return calls / (time.monotonic() - started)


async def compare_clients(url: str, seconds: int) -> None:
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

        print(f"httpx: {await calls_a_second(with_httpx, seconds):,.0f}/s")
        print(f"aiohttp: {await calls_a_second(with_aiohttp, seconds):,.0f}/s")


async def run(size: Size) -> None:
    async with open_testbed() as testbed:
        provider = await testbed.start_provider(delay_ms=5)
        await compare_clients(provider.url, size.of(5))
