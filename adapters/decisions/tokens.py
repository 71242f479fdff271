"""Tokens for SASL OAUTHBEARER, from the same code that gets them for providers."""

import ssl

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from adapters.fetch.connections import open_session
from adapters.fetch.oauth2 import OAuth2Credentials
from domain.providers.errors import ProviderError
from domain.settings import OAuth2Settings


class NoToken(KafkaConnectionError):  # type: ignore[misc]
    """The issuer gave no token. Any error but aiokafka's own would end its background tasks."""


class KafkaTokens(AbstractTokenProvider):  # type: ignore[misc]
    """Gives each new connection the current token, and renews that before it expires."""

    def __init__(self, settings: OAuth2Settings, tls: ssl.SSLContext | None) -> None:
        if tls:
            # Brokers with a private authority often have a public issuer of tokens.
            tls.load_default_certs()
        self._credentials = OAuth2Credentials(
            "kafka", settings, lambda: open_session(tls, None), setting="kafka.sasl.oauth2"
        )
        self._last_authorization = ""

    async def token(self) -> str:
        try:
            self._last_authorization = await self._credentials.authorization()
        except ProviderError as error:
            raise NoToken(str(error)) from None
        return self._last_authorization.removeprefix("Bearer ")

    def refused(self) -> None:
        """Drop the token, which may have been revoked, so that the next login asks for another."""
        self._credentials.refused(self._last_authorization)
