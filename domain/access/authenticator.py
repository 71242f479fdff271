from collections.abc import Awaitable, Callable

from domain.access.caller import Grant
from domain.access.keys import digest_of
from domain.access.rate import RateLimiter
from domain.access.settings import AuthSettings
from domain.errors import Unauthenticated

VerifyToken = Callable[[str], Awaitable[Grant]]


class Authenticator:
    """Finds what an API key or a token allows, and limits how often its holder may call."""

    def __init__(
        self, auth: AuthSettings, verify_token: VerifyToken | None, rate_limiter: RateLimiter | None
    ) -> None:
        self.needs_credentials = auth.needs_credentials
        self._verify_token = verify_token
        self._rate_limiter = rate_limiter
        self._grants_by_digest = {
            key.sha256.lower(): Grant(
                f"key:{key.name}", frozenset(key.scopes), frozenset(key.tenants)
            )
            for key in auth.api_keys
        }

    async def authenticate(self, credential: str) -> Grant:
        # The time that a look-up by digest takes tells nothing about the key.
        if grant := self._grants_by_digest.get(digest_of(credential)):
            return grant
        looks_like_jwt = credential.count(".") == 2
        if self._verify_token and looks_like_jwt:
            return await self._verify_token(credential)
        raise Unauthenticated("The key is not known")

    def count_request(self, grant: Grant, address: str) -> None:
        """Raise RateLimited past the limit. Without credentials, callers are told by address."""
        if self._rate_limiter:
            self._rate_limiter.admit(grant.name if self.needs_credentials else address)
