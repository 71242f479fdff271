"""Bounds on what one request may ask for."""

from collections.abc import AsyncIterable, AsyncIterator, Mapping

from pydantic import Field

from domain.errors import TooLarge
from domain.settings import Section

_MIB = 1024 * 1024


class Limits(Section):
    max_body_bytes: int = Field(_MIB, ge=1, description="A request body or WebSocket message.")
    max_job_bytes: int = Field(32 * _MIB, ge=1, description="The body of `POST /jobs`.")
    max_upload_bytes: int = Field(1024 * _MIB, ge=1, description="A PowerFill table.")
    statement_timeout_ms: int = Field(30_000, ge=1, description="One database statement.")


async def bounded(
    chunks: AsyncIterable[bytes], headers: Mapping[str, str], limit: int, setting: str
) -> AsyncIterator[bytes]:
    """A body that stops as soon as it is known to be over the limit."""
    size = int(headers.get("content-length") or 0)
    if size <= limit:
        size = 0
        async for chunk in chunks:
            if (size := size + len(chunk)) > limit:
                break
            yield chunk
    if size > limit:
        raise TooLarge(f"The request body is over {limit} bytes ({setting})")


async def read_body(
    chunks: AsyncIterable[bytes], headers: Mapping[str, str], limit: int, setting: str
) -> bytes:
    return b"".join([chunk async for chunk in bounded(chunks, headers, limit, setting)])
