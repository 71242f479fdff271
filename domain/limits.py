"""Bounds on what one request may ask for."""

from collections.abc import AsyncIterable

from pydantic import Field

from domain.errors import TooLarge
from domain.settings import Section


class Limits(Section):
    max_body_bytes: int = Field(1024 * 1024, ge=1, description="A request body or message.")
    max_job_bytes: int = Field(32 * 1024 * 1024, ge=1, description="The body of `POST /jobs`.")
    statement_timeout_ms: int = Field(30_000, ge=1, description="One database statement.")


async def read_body(
    chunks: AsyncIterable[bytes], content_length: str | None, limit: int, setting: str
) -> bytes:
    """Read a body, and stop as soon as it is known to be over the limit."""
    size, parts = int(content_length or 0), []
    if size <= limit:
        size = 0
        async for chunk in chunks:
            parts.append(chunk)
            if (size := size + len(chunk)) > limit:
                break
    if size > limit:
        raise TooLarge(f"The request body is over {limit} bytes ({setting})")
    return b"".join(parts)
