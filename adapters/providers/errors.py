"""Maps the exceptions of aiohttp, httpx and the standard library to canonical errors."""

import json

import aiohttp
import httpx
import msgspec
from aiohttp.http import HttpProcessingError

from domain.providers.errors import (
    ProviderConnectionError,
    ProviderError,
    ProviderInternalError,
    ProviderResponseFormatError,
    ProviderTimeoutError,
    error_for_status,
)

_TIMEOUTS = (TimeoutError, httpx.TimeoutException)
_BAD_ANSWERS = (
    aiohttp.ContentTypeError,
    aiohttp.TooManyRedirects,
    httpx.DecodingError,
    httpx.TooManyRedirects,
    json.JSONDecodeError,
    msgspec.DecodeError,
    HttpProcessingError,
    UnicodeDecodeError,
)
_LOST_CONNECTIONS = (
    aiohttp.ClientConnectionError,
    aiohttp.ClientPayloadError,
    httpx.NetworkError,
    httpx.ProxyError,
    httpx.RemoteProtocolError,
    ConnectionError,
)


def classify(error: Exception) -> ProviderError:
    """The libraries' own messages hold URLs, so none of their text is kept."""
    if isinstance(error, ProviderError):
        return error
    if isinstance(error, _TIMEOUTS):
        return ProviderTimeoutError("it timed out")
    if isinstance(error, _BAD_ANSWERS):
        return ProviderResponseFormatError("its response was not valid")
    if isinstance(error, aiohttp.ClientResponseError):
        # aiohttp reports a reply that it cannot parse as if the server had answered 400.
        if isinstance(error.__cause__, HttpProcessingError):
            return ProviderResponseFormatError("its response was not valid")
        return error_for_status(
            error.status, error.headers.get("Retry-After") if error.headers else None
        )
    if isinstance(error, httpx.HTTPStatusError):
        response = error.response
        return error_for_status(response.status_code, response.headers.get("Retry-After"))
    if isinstance(error, _LOST_CONNECTIONS):
        return ProviderConnectionError("the connection failed")
    return ProviderInternalError(f"an unexpected {type(error).__name__}")
