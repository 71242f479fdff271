"""Turns a request's headers into a Caller, the same way on every transport."""

import uuid
from collections.abc import Mapping

from starlette.types import Scope

from domain.access.authenticator import Authenticator
from domain.access.caller import DEFAULT_TENANT, Caller, Grant
from domain.errors import InvalidInput, Unauthenticated
from domain.formats.text import identifier

MAX_REQUEST_ID_LENGTH = 256
_EVERYTHING = Grant()


def header_dict(scope: Scope) -> dict[str, str]:
    """Starlette searches the list anew for each name. Of a repeated header, the first counts."""
    return {
        name.decode("latin-1"): value.decode("latin-1")
        for name, value in reversed(scope["headers"])
    }


async def identify_caller(
    authenticator: Authenticator, headers: Mapping[str, str], address: str
) -> Caller:
    """`headers` has lower-case names, and `address` is the client's."""
    grant = _EVERYTHING
    if authenticator.needs_credentials:
        grant = await authenticator.authenticate(_bearer_credential(headers))
    authenticator.count_request(grant, address)
    named_tenant = headers.get("x-tenant-id")
    tenant = DEFAULT_TENANT if named_tenant is None else grant.admit(named_tenant, "X-Tenant-Id")
    return Caller(correlation_id(headers) or str(uuid.uuid4()), tenant, grant)


def correlation_id(headers: Mapping[str, str]) -> str | None:
    for name in ("ce-id", "message-id"):
        if value := headers.get(name):
            if not value.isascii():
                # HTTP servers hand over a header's bytes as Latin-1, and clients send UTF-8.
                value = value.encode("latin-1", "replace").decode(errors="replace")
            return identifier(value, f"The {name} header", MAX_REQUEST_ID_LENGTH)
    return None


def correlation_id_if_valid(headers: Mapping[str, str]) -> str | None:
    """For the log line of a request that was refused before it had a Caller."""
    try:
        return correlation_id(headers)
    except InvalidInput:
        return None


def _bearer_credential(headers: Mapping[str, str]) -> str:
    scheme, _, credential = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not credential.strip():
        raise Unauthenticated("Send a credential as 'Authorization: Bearer <key or token>'")
    return credential.strip()
