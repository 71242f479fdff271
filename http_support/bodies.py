"""Reads and decodes request bodies, within the configured limits."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from starlette.requests import ClientDisconnect, Request

from domain.access.limits import Limits
from domain.errors import BodyStalled, InvalidInput, TooLarge
from domain.formats.json import NestedTooDeeply, decode_json
from http_support.progress import PROGRESS


async def stream_body(
    request: Request, limits: Limits, max_bytes: int, setting: str
) -> AsyncIterator[bytes]:
    """Yield the body's chunks. Raise as soon as it is known to be too large, or goes silent.

    `setting` is the name of the setting that `max_bytes` came from, for the error message.
    """
    if int(request.headers.get("content-length") or 0) > max_bytes:
        raise _too_large(max_bytes, setting)
    chunks, size = request.stream(), 0
    while chunk := await _next_chunk(chunks, limits.body_idle_seconds):
        size += len(chunk)
        if size > max_bytes:
            raise _too_large(max_bytes, setting)
        yield chunk


async def read_body(request: Request, limits: Limits, max_bytes: int, setting: str) -> bytes:
    if request.scope[PROGRESS].body_has_arrived:
        # Nothing has to be waited for, so no timer is needed.
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        body: bytes = message["body"]
        if len(body) > max_bytes:
            raise _too_large(max_bytes, setting)
        return body
    return b"".join([chunk async for chunk in stream_body(request, limits, max_bytes, setting)])


def decode_limited_json(raw: bytes, limits: Limits, what: str = "The request body") -> Any:
    # Counting brackets and commas overestimates a little, but spends no memory on the document.
    containers = raw.count(b"{") + raw.count(b"[")
    if containers + raw.count(b",") > limits.max_json_values:
        raise TooLarge(f"{what} has over {limits.max_json_values} values (limits.maxJsonValues)")
    with suppress(NestedTooDeeply):
        document = decode_json(raw, what)
        # A document cannot be deeper than it has containers, so most are never walked.
        if containers <= limits.max_json_depth or _depth(document) <= limits.max_json_depth:
            return document
    raise InvalidInput(f"{what} is nested over {limits.max_json_depth} deep (limits.maxJsonDepth)")


def decode_json_object(
    raw: bytes, limits: Limits, what: str = "The request body"
) -> dict[str, Any]:
    document = decode_limited_json(raw, limits, what)
    if not isinstance(document, dict):
        raise InvalidInput(f"{what} must be a JSON object")
    return document


def _too_large(max_bytes: int, setting: str) -> TooLarge:
    return TooLarge(f"The request body is over {max_bytes} bytes ({setting})")


async def _next_chunk(chunks: AsyncIterator[bytes], idle_seconds: float) -> bytes:
    try:
        async with asyncio.timeout(idle_seconds):
            return await anext(chunks, b"")
    except TimeoutError:
        raise BodyStalled(
            f"The request body stopped for {idle_seconds:g} s (limits.bodyIdleSeconds). "
            "Send the request again."
        ) from None


def _depth(document: object) -> int:
    """Walks a level at a time, because recursion would fail on the very documents it looks for."""
    depth, level = 0, [document]
    while containers := [value for value in level if isinstance(value, dict | list)]:
        depth += 1
        level = []
        for container in containers:
            level.extend(container.values() if isinstance(container, dict) else container)
    return depth
