"""Reads the body of a provider's response."""

import codecs
from contextlib import suppress

import aiohttp

from domain.providers.errors import ProviderResponseFormatError

_ESCAPE = 0x1B
# Registered names that Python lacks.
_CHARSET_ALIASES = {"windows-31j": "cp932", "windows-874": "cp874", "x-gbk": "gbk"}


async def read_text(response: aiohttp.ClientResponse, max_bytes: int) -> bytearray | str:
    """The body: as UTF-8 bytes, or as text if it declared another charset."""
    body = bytearray()
    while not response.content.at_eof():
        body += await response.content.readany()
        if len(body) > max_bytes:
            size = f"{max_bytes // 2**20} MB" if max_bytes % 2**20 == 0 else f"{max_bytes} bytes"
            raise ProviderResponseFormatError(f"its response was larger than {size}")
    if body.startswith(codecs.BOM_UTF8):
        return body[len(codecs.BOM_UTF8) :]
    # Most answers are plain ASCII, which needs no look at the headers. UTF-16 has zero bytes, and
    # ISO-2022 has escapes.
    if body.isascii() and 0 not in body and _ESCAPE not in body:
        return body
    return _decode(body, response.charset) if response.charset else body


def _decode(body: bytearray, charset: str) -> bytearray | str:
    # A charset that is unknown, or does not fit, leaves the body to be tried as UTF-8.
    with suppress(LookupError, ValueError):
        encoding = codecs.lookup(_CHARSET_ALIASES.get(charset.lower(), charset)).name
        if encoding in ("iso8859-1", "cp1252"):
            # Servlet containers put this label on UTF-8. Real Latin-1 text with an accent is
            # next to never valid UTF-8, so trying that first does not misread it.
            # The label is also put on windows-1252, which has € where Latin-1 has a control.
            for likely in ("utf-8", "cp1252"):
                with suppress(UnicodeDecodeError):
                    return body.decode(likely)
        if encoding != "utf-8":
            return body.decode(encoding).removeprefix("\ufeff")
    return body
