"""OAuth 2 client credentials: one token for all of a source's calls in this process."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import aiohttp
import structlog

from adapters.fetch.credentials import Credentials, basic_authorization, is_sendable_token
from adapters.fetch.responses import read_text
from adapters.providers.errors import classify
from domain.concurrency.background import cancel_and_wait
from domain.fetch.answers import decode_answer
from domain.providers.errors import (
    ProviderAuthError,
    ProviderDependencyError,
    ProviderError,
    ProviderResponseFormatError,
    parse_retry_after,
)
from domain.resilience.retry import RetryPolicy
from domain.settings import OAuth2Settings

log = structlog.get_logger()

_REQUEST_SECONDS = 10
_MAX_ANSWER_BYTES = 256 * 1024
_RENEW_SECONDS_EARLY = 60
_MAX_RETRY_AFTER_SECONDS = 60
_BACKOFF = RetryPolicy(base_delay_seconds=0.25, max_delay_seconds=5)
# When a provider refuses a new token as it did the old one, a third is unlikely to help.
_KEEP_REFUSED_SECONDS = 5
# Only the standard's own codes are repeated, because the rest of an answer may quote the secret.
_ERROR_CODES = (
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "unauthorized_client",
    "unsupported_grant_type",
    "invalid_scope",
    "invalid_target",
    "access_denied",
)


@dataclass(slots=True, repr=False)
class _Token:
    authorization: str
    renew_at: float
    expires_at: float
    # Until then, a 401 does not make us ask for another.
    keep_until: float


class OAuth2Credentials(Credentials):
    """Asks for a token when there is none, and for the next one before it expires.

    One request to the token endpoint serves all the calls that wait. After a failure, calls fail
    with the same error until a growing pause has passed.
    """

    def __init__(
        self,
        source: str,
        settings: OAuth2Settings,
        open_session: Callable[[], aiohttp.ClientSession],
        clock: Callable[[], float] = time.monotonic,
        setting: str = "auth.oauth2",
    ) -> None:
        self._setting = setting  # A refusal tells the operator to check this setting.
        self._source = source
        self._settings = settings
        self._open_session = open_session
        self._clock = clock
        self._token: _Token | None = None
        self._request: asyncio.Task[None] | None = None
        self._last_token_was_refused = False
        self._error: ProviderError = ProviderAuthError("it has no token")
        self._failures_in_a_row = 0
        self._next_request_at = -math.inf

    async def authorization(self) -> str:
        now, token = self._clock(), self._token
        if token and now < token.renew_at:
            return token.authorization
        is_requesting = self._request is not None and not self._request.done()
        if not is_requesting and now >= self._next_request_at:
            self._request = asyncio.create_task(self._renew())
        if token and now < token.expires_at:
            return token.authorization
        if self._request:
            # A call that gives up must not cancel the request for the others.
            await asyncio.shield(self._request)
        if self._token and self._token is not token:
            return self._token.authorization
        wait = max(0.0, self._next_request_at - self._clock())
        raise type(self._error)(str(self._error), retry_after_seconds=wait)

    def accepted(self, authorization: str) -> None:
        if self._token and self._token.authorization == authorization:
            self._token.keep_until = -math.inf

    def refused(self, authorization: str) -> bool:
        # A late 401 for an older token must not drop the one that has replaced it.
        if self._token is None or self._token.authorization != authorization:
            return True
        if self._clock() < self._token.keep_until:
            return False
        self._token, self._last_token_was_refused = None, True
        return True

    async def close(self) -> None:
        await cancel_and_wait([self._request] if self._request else [])

    async def _renew(self) -> None:
        asked_at = self._clock()
        try:
            answer = await self._ask()
        except ProviderError as error:
            self._error = error
            self._failures_in_a_row += 1
            asked_wait = min(error.retry_after_seconds or 0, _MAX_RETRY_AFTER_SECONDS)
            pause = max(_BACKOFF.delay(self._failures_in_a_row), asked_wait)
            self._next_request_at = self._clock() + pause
            log.warning("fetch.token_failed", source=self._source, cause=str(error))
            return
        lifetime = _lifetime(answer.get("expires_in"))
        keep_seconds = _KEEP_REFUSED_SECONDS if self._last_token_was_refused else -math.inf
        self._token = _Token(
            authorization=f"Bearer {answer['access_token']}",
            renew_at=asked_at + lifetime - min(_RENEW_SECONDS_EARLY, lifetime / 4),
            expires_at=asked_at + lifetime,
            keep_until=self._clock() + keep_seconds,
        )
        self._failures_in_a_row, self._last_token_was_refused = 0, False

    async def _ask(self) -> dict[str, Any]:
        """The errors have no `http_status`, which would be taken for the provider's own."""
        try:
            # Tokens are asked for so seldom that a kept connection would only go stale.
            async with asyncio.timeout(_REQUEST_SECONDS), self._open_session() as session:
                response = await self._post(session)
                text = await read_text(response, _MAX_ANSWER_BYTES)
        except Exception as raised:
            error = classify(raised)
            raise type(error)(f"asking its token endpoint failed: {error}") from None
        answer = None
        with suppress(ProviderResponseFormatError):
            answer = decode_answer(text)
        answer = answer if isinstance(answer, dict) else {}
        if response.status < 300 and is_sendable_token(answer.get("access_token")):
            return answer
        raise _refusal(response, answer.get("error"), self._setting)

    async def _post(self, session: aiohttp.ClientSession) -> aiohttp.ClientResponse:
        settings, secret = self._settings, self._settings.client_secret.get_secret_value()
        headers = {"Accept": "application/json"}
        optional = {"scope": settings.scope, "audience": settings.audience}
        form = {"grant_type": "client_credentials"}
        form |= {name: value for name, value in optional.items() if value}
        if settings.client_auth == "post":
            form |= {"client_id": settings.client_id, "client_secret": secret}
        else:
            # RFC 6749 has both percent-encoded before they are joined.
            encoded = (quote(settings.client_id, safe=""), quote(secret, safe=""))
            headers["Authorization"] = basic_authorization(*encoded)
        url = settings.token_url.get_secret_value()
        return await session.post(url, data=form, headers=headers, allow_redirects=False)


def _lifetime(expires_in: object) -> float:
    """With no usable `expires_in`, a token serves until the provider refuses it."""
    try:
        seconds = float(str(expires_in))
    except ValueError:
        return math.inf
    return seconds if seconds > 0 else math.inf


def _refusal(response: aiohttp.ClientResponse, error_code: object, setting: str) -> ProviderError:
    status = response.status
    answered = f"its token endpoint answered {status}"
    if error_code in _ERROR_CODES:
        answered += f" ({error_code})"
    if status >= 500 or status in (408, 429):
        wait = parse_retry_after(response.headers.get("Retry-After", ""))
        return ProviderDependencyError(answered, retry_after_seconds=wait)
    if status < 300:
        answered += " with no access_token"
    return ProviderAuthError(f"{answered}. Check {setting}")
