"""Maps the exceptions of aiohttp, httpx, requests and the standard library to canonical errors."""

import http.client
import json
import socket
import ssl
import sys
import urllib.error
from collections.abc import Iterator

import aiohttp
import httpx
import msgspec
from aiohttp.http import HttpProcessingError
from aiohttp.http_exceptions import ContentEncodingError

from domain.providers.errors import (
    CertificateError,
    ProviderConnectionError,
    ProviderError,
    ProviderInternalError,
    ProviderResponseFormatError,
    ProviderTimeoutError,
    error_for_status,
)

_MAX_CAUSES = 8
# By OpenSSL's code. Its own words for the last two would name the host.
_CERTIFICATE_PROBLEMS: dict[int, str] = {
    9: "is not valid yet",
    10: "has expired",
    62: "is for another host name",
    64: "is for another address",
}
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
    httpx.RemoteProtocolError,
    ConnectionError,
    http.client.IncompleteRead,
    ssl.SSLError,
    urllib.error.URLError,
)


def classify(error: Exception) -> ProviderError:
    """The libraries' own messages hold URLs, so none of their text is kept."""
    if isinstance(error, ProviderError):
        return error
    if known := _classify_by_cause(error) or _classify_requests(error):
        return known
    if isinstance(error, urllib.error.HTTPError):
        return error_for_status(error.code, error.headers.get("Retry-After"))
    if isinstance(error, urllib.error.URLError) and isinstance(error.reason, TimeoutError):
        return ProviderTimeoutError("it timed out")
    if isinstance(error, _TIMEOUTS):
        return ProviderTimeoutError("it timed out")
    if isinstance(error, _BAD_ANSWERS):
        return ProviderResponseFormatError("its response was not valid")
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return ProviderConnectionError(f"its proxy refused the connection with {error.status}")
    if isinstance(error, (aiohttp.ClientProxyConnectionError, httpx.ProxyError)):
        return ProviderConnectionError("the connection to its proxy failed")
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


def _classify_by_cause(error: Exception) -> ProviderError | None:
    """Each library wraps the errors of TLS and of name look-ups in errors of its own."""
    for cause in _causes(error):
        # aiohttp's wrapper is of this class too, but lacks the code.
        if isinstance(cause, ssl.SSLCertVerificationError) and hasattr(cause, "verify_code"):
            problem = _CERTIFICATE_PROBLEMS.get(
                cause.verify_code, "is not from a trusted authority"
            )
            return CertificateError(f"its certificate {problem}")
        if isinstance(cause, ssl.SSLError):
            reason = getattr(cause, "reason", None) or ""
            if "ALERT" in reason and ("CERTIFICATE" in reason or "UNKNOWN_CA" in reason):
                return CertificateError("it refused our client certificate, or needs one")
            if reason in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
                return ProviderConnectionError("the connection failed: it does not speak TLS")
        if isinstance(cause, socket.gaierror | aiohttp.ClientConnectorDNSError):
            return ProviderConnectionError("the lookup of its host name failed")
        if isinstance(cause, ContentEncodingError):
            return ProviderResponseFormatError("its response could not be decompressed")
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    for _ in range(_MAX_CAUSES):
        if error is None:
            return
        yield error
        error = error.__cause__ or error.__context__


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
