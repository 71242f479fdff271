"""A source that is called over HTTP and answers in JSON."""

import ssl
from functools import partial
from typing import Any

import aiohttp
from multidict import CIMultiDict
from yarl import URL

from adapters.fetch.connections import ConnectionPool, open_session
from adapters.fetch.credentials import BasicCredentials, Credentials, TokenFile
from adapters.fetch.oauth2 import OAuth2Credentials
from adapters.fetch.responses import read_text
from adapters.providers.errors import classify
from adapters.tls import client_context
from domain.fetch.answers import AnswerReader, decode_answer
from domain.fetch.settings import SourceSettings
from domain.formats.json import encode_json
from domain.providers.base import ProviderBase
from domain.providers.errors import (
    CertificateError,
    ProviderConnectionError,
    ProviderError,
    ProviderResponseFormatError,
    TokenReplacedError,
    UnusableAnswerError,
    error_for_status,
)
from domain.providers.models import ProviderExecutionContext, ReadOnlyReply
from domain.providers.runtime import ProviderRuntime

_DROPPED = (aiohttp.ServerDisconnectedError, aiohttp.ClientOSError, ConnectionError)


class HttpProvider(ProviderBase):
    """Sends the payload that the source's RequestTemplate wrote, and reads the answer."""

    def __init__(
        self,
        runtime: ProviderRuntime,
        source: str,
        settings: SourceSettings,
        reader: AnswerReader,
        traces: list[aiohttp.TraceConfig],
    ) -> None:
        self.provider_name = source.lower()
        self.capability = "experiment_data" if source == "EXPERIMENT" else "customer_data"
        self._settings = settings
        self._reader = reader
        self._has_ever_answered = False
        self._credentials = _credentials(source, settings)
        self._pool = ConnectionPool(
            partial(
                open_session,
                tls_context(source, settings),
                _proxy(settings),
                headers=_fixed_headers(settings),
                trace_configs=traces,
            )
        )
        super().__init__(runtime, settings)

    async def close(self) -> None:
        await self._pool.close()
        if self._credentials:
            await self._credentials.close()

    async def _execute_impl(
        self,
        *,
        tenant_id: str,
        campaign_id: str | None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext,
    ) -> dict[str, Any]:
        headers: CIMultiDict[str] = CIMultiDict(payload["headers"])
        headers["ce-id"] = context.correlation_id
        if self._credentials:
            headers["Authorization"] = await self._credentials.authorization()
        session = self._pool.borrow()
        try:
            async with session.request(
                self._settings.method,
                URL(payload["url"], encoded=True),
                headers=headers,
                data=None if payload["body"] is None else encode_json(payload["body"]),
                allow_redirects=False,
            ) as response:
                self._has_ever_answered = True
                self._check_status(response, headers)
                return await self._read(response)
        except _DROPPED as error:
            # A connection that could not be opened at all says nothing of the pooled ones.
            if isinstance(error, aiohttp.ClientConnectorError):
                raise
            self._pool.replace(session)
            if payload["url"].startswith("https") and not self._has_ever_answered:
                raise _dropped_after_handshake(error) from None
            raise
        finally:
            self._pool.give_back(session)

    def _check_status(self, response: aiohttp.ClientResponse, sent: CIMultiDict[str]) -> None:
        if self._credentials:
            if response.status != 401:
                self._credentials.accepted(sent["Authorization"])
            elif self._credentials.refused(sent["Authorization"]):
                raise TokenReplacedError("HTTP 401", http_status=401)
        if not 200 <= response.status < 300:
            raise error_for_status(response.status, response.headers.get("Retry-After"))

    async def _read(self, response: aiohttp.ClientResponse) -> ReadOnlyReply:
        try:
            text = await read_text(response, self._settings.max_response_bytes)
            if not text:
                raise UnusableAnswerError(f"it answered {response.status} with no content")
            value = self._reader.read(decode_answer(text))
        except ProviderResponseFormatError as error:
            error.http_status = response.status
            raise
        return ReadOnlyReply({"value": value}, response.status)


def _dropped_after_handshake(raised: Exception) -> ProviderError:
    """With TLS 1.3, many servers refuse a client certificate by closing without a word."""
    if isinstance(error := classify(raised), CertificateError):
        return error
    return ProviderConnectionError(
        "the connection failed before any answer. It may want another client certificate"
    )


def tls_context(source: str, settings: SourceSettings) -> ssl.SSLContext | None:
    return client_context(settings.tls, f"providers.{source}.tls") if settings.tls else None


def _fixed_headers(settings: SourceSettings) -> CIMultiDict[str]:
    """A header with a placeholder is replaced by each call's own."""
    headers = CIMultiDict({"Accept": "application/json"})
    if settings.body is not None:
        headers["Content-Type"] = "application/json"
    headers.update(settings.header_texts)
    return headers


def _proxy(settings: SourceSettings) -> str | None:
    return settings.proxy.get_secret_value() if settings.proxy else None


def _credentials(source: str, settings: SourceSettings) -> Credentials | None:
    auth = settings.auth
    if auth and auth.oauth2:
        tls = tls_context(source, settings)
        if tls:
            # A provider with a private authority often has a public issuer of tokens.
            tls.load_default_certs()
        return OAuth2Credentials(source, auth.oauth2, lambda: open_session(tls, _proxy(settings)))
    if auth and auth.basic:
        return BasicCredentials(auth.basic.username, auth.basic.password.get_secret_value())
    if auth and auth.token_file:
        return TokenFile(auth.token_file, f"providers.{source}.auth.tokenFile")
    return None
