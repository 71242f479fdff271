"""Turns a request's headers into a Caller, the same way on every transport."""

import uuid
from collections.abc import Awaitable, Callable, Mapping

from domain.access.caller import DEFAULT_TENANT, Caller, Grant
from domain.access.keys import digest_of
from domain.access.rate import RateLimiter
from domain.access.settings import AuthSettings
from domain.errors import InvalidInput, Unauthenticated
from domain.text import identifier

MAX_REQUEST_ID_LENGTH = 256
_OPEN = Grant()

VerifyToken = Callable[[str], Awaitable[Grant]]


def correlation_id(headers: Mapping[str, str]) -> str | None:
    for name in ("ce-id", "message-id"):
        if value := headers.get(name):
            if not value.isascii():  # HTTP servers hand over bytes as Latin-1
                value = value.encode("latin-1", "replace").decode(errors="replace")
            return identifier(value, f"The {name} header", MAX_REQUEST_ID_LENGTH)
    return None


def correlation_id_if_valid(headers: Mapping[str, str]) -> str | None:
    """For the log line of a request that was refused before it had a Caller."""
    try:
        return correlation_id(headers)
    except InvalidInput:
        return None


class Gate:
    def __init__(
        self, auth: AuthSettings, verify_token: VerifyToken | None, rate: RateLimiter | None
    ) -> None:
        self._is_open = not auth.needs_credentials
        self._verify_token = verify_token
        self._rate = rate
        self._keys = {
            key.sha256.lower(): Grant(
                f"key:{key.name}", frozenset(key.scopes), frozenset(key.tenants)
            )
            for key in auth.api_keys
        }

    async def identify(self, headers: Mapping[str, str], address: str) -> Caller:
        """`headers` has lower-case names, and `address` is the client's."""
        grant = _OPEN if self._is_open else await self._authenticate(headers.get("authorization"))
        self.count_request(grant, address)
        named = headers.get("x-tenant-id")
        tenant = DEFAULT_TENANT if named is None else grant.admit(named, "X-Tenant-Id")
        return Caller(correlation_id(headers) or str(uuid.uuid4()), tenant, grant)

    def count_request(self, grant: Grant, address: str) -> None:
        if self._rate:
            self._rate.admit(address if self._is_open else grant.name)

    async def _authenticate(self, authorization: str | None) -> Grant:
        scheme, _, credential = (authorization or "").partition(" ")
        if scheme.lower() != "bearer" or not (credential := credential.strip()):
            raise Unauthenticated("Send a credential as 'Authorization: Bearer <key or token>'")
        # The time of a look-up by digest tells nothing about the key.
        if grant := self._keys.get(digest_of(credential)):
            return grant
        if self._verify_token and credential.count(".") == 2:
            return await self._verify_token(credential)
        raise Unauthenticated("The key is not known")
