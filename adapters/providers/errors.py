"""Maps the exceptions of aiohttp, httpx, requests and the standard library to canonical errors."""

import http.client
import json
import socket
import ssl
import sys
import urllib.error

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
    http.client.IncompleteRead,
    socket.gaierror,
    ssl.SSLError,
    urllib.error.URLError,
)


def classify(error: Exception) -> ProviderError:
    """The libraries' own messages hold URLs, so none of their text is kept."""
    if isinstance(error, ProviderError):
        return error
    if known := _classify_requests(error):
        return known
    if isinstance(error, urllib.error.HTTPError):
        return error_for_status(error.code, error.headers.get("Retry-After"))
    if isinstance(error, urllib.error.URLError) and isinstance(error.reason, TimeoutError):
        return ProviderTimeoutError("it timed out")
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
    if isinstance(error, http.client.BadStatusLine):
        return ProviderResponseFormatError("its response was not valid")
    return ProviderInternalError(f"an unexpected {type(error).__name__}")


def _classify_requests(error: Exception) -> ProviderError | None:
    """We do not depend on requests. A provider that raises its errors has imported it."""
    if (errors := sys.modules.get("requests.exceptions")) is None:
        return None
    if isinstance(error, errors.HTTPError) and error.response is not None:
        response = error.response
        return error_for_status(response.status_code, response.headers.get("Retry-After"))
    if isinstance(error, errors.Timeout):
        return ProviderTimeoutError("it timed out")
    if isinstance(error, (errors.ConnectionError, errors.ChunkedEncodingError)):
        return ProviderConnectionError("the connection failed")
    bad_answers = (errors.JSONDecodeError, errors.ContentDecodingError, errors.TooManyRedirects)
    if isinstance(error, bad_answers):
        return ProviderResponseFormatError("its response was not valid")
    return None
