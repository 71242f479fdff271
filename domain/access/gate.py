"""Turns a request's headers into a Caller, the same way on every transport."""

import uuid
from collections.abc import Mapping

from domain.access.caller import DEFAULT_TENANT, Caller, Grant
from domain.text import identifier

MAX_REQUEST_ID_LENGTH = 256


def correlation_id(headers: Mapping[str, str]) -> str | None:
    for name in ("ce-id", "message-id"):
        if value := headers.get(name):
            if not value.isascii():  # HTTP servers hand over bytes as Latin-1
                value = value.encode("latin-1", "replace").decode(errors="replace")
            return identifier(value, f"The {name} header", MAX_REQUEST_ID_LENGTH)
    return None


class Gate:
    def __init__(self) -> None:
        self._open = Grant()

    async def identify(self, headers: Mapping[str, str]) -> Caller:
        """`headers` has lower-case names."""
        grant = self._open
        tenant = grant.admit(headers.get("x-tenant-id", DEFAULT_TENANT), "X-Tenant-Id")
        return Caller(correlation_id(headers) or str(uuid.uuid4()), tenant, grant)
