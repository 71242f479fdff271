"""The least that a fetch can cost on Crossdock's libraries: no checks, retries, logs or metrics."""

import asyncio
import gc
import os
from functools import cache

import aiohttp
import msgspec
from starlette.types import Receive, Scope, Send

gc.set_threshold(50_000)  # Crossdock collects garbage this seldom too.


@cache
def session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        os.environ["PROVIDER_URL"], connector=aiohttp.TCPConnector(limit=0)
    )


async def call(source: str, account_id: int) -> tuple[str, object]:
    async with session().get(f"/{source}/{account_id}") as response:
        return source, {"value": msgspec.json.decode(await response.read()), "failure": None}


async def app(scope: Scope, receive: Receive, send: Send) -> None:
    asked = msgspec.json.decode((await receive()).get("body", b'{"sources": []}'))
    results = await asyncio.gather(*(call(each, asked["accountId"]) for each in asked["sources"]))
    body = msgspec.json.encode({"results": dict(results)})
    length = (b"content-length", str(len(body)).encode())
    await send({"type": "http.response.start", "status": 200, "headers": [length]})
    await send({"type": "http.response.body", "body": body})
