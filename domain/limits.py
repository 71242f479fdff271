"""Bounds on what one request may ask for."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import Field

from domain.errors import BodyStalled, InvalidInput, TooLarge
from domain.json import NestedTooDeeply, decode_json
from domain.settings import Section

_MIB = 1024 * 1024


class Limits(Section):
    max_body_bytes: int = Field(_MIB, ge=1, description="A request body or WebSocket message.")
    max_job_bytes: int = Field(32 * _MIB, ge=1, description="The body of `POST /jobs`.")
    max_upload_bytes: int = Field(1024 * _MIB, ge=1, description="A PowerFill table.")
    body_idle_seconds: float = Field(30, gt=0, description="Silence in the middle of a request.")
    max_json_depth: int = Field(64, ge=2, description="Nesting in a JSON body.")
    max_json_values: int = Field(1_000_000, ge=1, description="Values in a JSON body.")
    max_query_length: int = Field(100_000, ge=1, description="Characters in a GraphQL query.")
    max_tokens: int = Field(5000, ge=1, description="Tokens in a GraphQL query.")
    max_depth: int = Field(15, ge=1, description="Nesting of GraphQL fields.")
    max_aliases: int = Field(100, ge=0, description="Aliases, with fragments written out.")
    max_repeats: int = Field(64, ge=1, description="Copies of a field, or fragments, in one place.")
    max_cost: int = Field(200_000, ge=1, description="See [limits](security.md#limits).")
    max_subscriptions: int = Field(100, ge=1, description="Operations at once on a WebSocket.")
    requests_per_second: float | None = Field(None, gt=0, description="For each caller, a process.")
    statement_timeout_ms: int = Field(30_000, ge=1, description="One database statement.")

    def decode(self, raw: bytes, what: str = "The request body") -> Any:
        # Counting bytes overestimates a little, and happens before any memory is spent.
        containers = raw.count(b"{") + raw.count(b"[")
        if containers + raw.count(b",") > self.max_json_values:
            raise TooLarge(f"{what} has over {self.max_json_values} values (limits.maxJsonValues)")
        with suppress(NestedTooDeeply):
            document = decode_json(raw, what)
            if containers <= self.max_json_depth or _depth(document) <= self.max_json_depth:
                return document
        raise InvalidInput(
            f"{what} is nested over {self.max_json_depth} deep (limits.maxJsonDepth)"
        )

    def decode_object(self, raw: bytes, what: str = "The request body") -> dict[str, Any]:
        document = self.decode(raw, what)
        if not isinstance(document, dict):
            raise InvalidInput(f"{what} must be a JSON object")
        return document

    async def stream_body(
        self, chunks: AsyncIterator[bytes], headers: Mapping[str, str], limit: int, setting: str
    ) -> AsyncIterator[bytes]:
        """A body that stops as soon as it is known to be over the limit, or goes silent."""
        size = int(headers.get("content-length") or 0)
        if size <= limit:
            size = 0
            while chunk := await self._next_chunk(chunks):
                if (size := size + len(chunk)) > limit:
                    break
                yield chunk
        if size > limit:
            raise TooLarge(f"The request body is over {limit} bytes ({setting})")

    async def read_body(
        self, chunks: AsyncIterator[bytes], headers: Mapping[str, str], limit: int, setting: str
    ) -> bytes:
        return b"".join([each async for each in self.stream_body(chunks, headers, limit, setting)])

    async def _next_chunk(self, chunks: AsyncIterator[bytes]) -> bytes:
        try:
            async with asyncio.timeout(self.body_idle_seconds):
                return await anext(chunks, b"")
        except TimeoutError:
            raise BodyStalled(
                f"The request body stopped for {self.body_idle_seconds:g} s "
                "(limits.bodyIdleSeconds). Send the request again."
            ) from None


def _depth(document: object) -> int:
    depth, level = 0, [document]
    while containers := [each for each in level if isinstance(each, dict | list)]:
        depth += 1
        level = [
            v for each in containers for v in (each.values() if isinstance(each, dict) else each)
        ]
    return depth
