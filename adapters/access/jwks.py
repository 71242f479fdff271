"""An issuer's public keys, cached."""

import asyncio
from time import monotonic

import httpx
import jwt
import structlog

from domain.concurrency.background import cancel_and_wait
from domain.errors import SetupError, Unavailable

log = structlog.get_logger()

# Keys are fetched again after this long, so it is how long a withdrawn key goes on working.
MAX_AGE_SECONDS = 300.0
# The least time between fetches, so that tokens with made-up key ids cannot flood the issuer.
MIN_GAP_SECONDS = 1.0


class KeySet:
    """Keeps the keys from an issuer's JWKS URL. If a fetch fails, the previous keys stay in use."""

    def __init__(self, client: httpx.AsyncClient, url: str) -> None:
        self._client = client
        self._url = url
        # None until a fetch has succeeded.
        self._keys: list[jwt.PyJWK] | None = None
        self._last_fetch_at = float("-inf")
        # The latest fetch. Requests that need keys while it runs all wait for this one.
        self._refresh: asyncio.Task[None] | None = None

    def cached(self) -> list[jwt.PyJWK]:
        """Return the known keys at once. If they are old, also start a fetch in the background."""
        if monotonic() - self._last_fetch_at > MAX_AGE_SECONDS:
            self._start_or_join_refresh()
        return self._keys or []

    async def fresh(self) -> list[jwt.PyJWK]:
        """Wait for a fetch, and return the keys. Raise Unavailable if none has ever succeeded."""
        await asyncio.shield(self._start_or_join_refresh())
        if self._keys is None:
            raise Unavailable("The token issuer's keys could not be fetched")
        return self._keys

    async def close(self) -> None:
        await cancel_and_wait([self._refresh] if self._refresh else [])

    def _start_or_join_refresh(self) -> asyncio.Task[None]:
        if self._refresh is None or self._refresh.done():
            self._refresh = asyncio.create_task(self._fetch())
        return self._refresh

    async def _fetch(self) -> None:
        await asyncio.sleep(max(0, self._last_fetch_at + MIN_GAP_SECONDS - monotonic()))
        self._last_fetch_at = monotonic()
        try:
            self._keys = await fetch_keys(self._client, self._url)
        except SetupError as error:
            log.warning("auth.jwks_unavailable", cause=str(error))


async def fetch_keys(client: httpx.AsyncClient, url: str) -> list[jwt.PyJWK]:
    """The issuer's signing keys, or a SetupError that says why there are none."""
    fix = "Set auth.jwt.jwksUrl to the `jwks_uri` in the issuer's openid-configuration."
    try:
        response = await client.get(url)
    except httpx.HTTPError as error:
        raise SetupError(
            f"The issuer at {httpx.URL(url).netloc.decode()} cannot be reached "
            f"({type(error).__name__}). Check that it is up, and check auth.jwt.jwksUrl."
        ) from None
    if not response.is_success:
        raise SetupError(f"The issuer answered HTTP {response.status_code}. {fix}")
    try:
        keys = jwt.PyJWKSet.from_dict(response.json()).keys
    except (jwt.PyJWTError, ValueError, AttributeError, TypeError):
        raise SetupError(f"The issuer's answer is not a set of keys. {fix}") from None
    return [key for key in keys if key.public_key_use in (None, "sig")]
