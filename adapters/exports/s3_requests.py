"""Repeats requests that S3 asks to have repeated, and words its errors."""

import asyncio
from collections.abc import Awaitable, Callable
from time import monotonic
from typing import TypeVar

import aiohttp
import structlog
from botocore.exceptions import BotoCoreError, ClientError, ConnectionError, HTTPClientError

from domain.exports.models import ExportFailed
from domain.resilience.retry import RetryPolicy

T = TypeVar("T")
log = structlog.get_logger()

S3_ERRORS = (BotoCoreError, ClientError, aiohttp.ClientError, OSError)
# Giving up on a large file means running its query again, so its requests wait about 11 seconds.
LARGE_FILE_RETRIES = RetryPolicy(max_attempts=8, base_delay_seconds=0.1, max_delay_seconds=5)
SMALL_FILE_RETRIES = RetryPolicy(max_attempts=4, base_delay_seconds=0.1)
# No request is repeated after this long, which matters when each one runs into its timeout.
_PATIENCE_SECONDS = 100
_PASSING_CODES = ("SlowDown", "RequestTimeout", "ConditionalRequestConflict", "InternalError")


class NotConfirmed(OSError):
    """S3 answered with a success, but what it should have stored is not there."""


def status_of(error: Exception) -> int | None:
    if isinstance(error, ClientError):
        return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return None


def as_export_failure(error: Exception) -> ExportFailed:
    """Reword an error for callers. boto's own messages would show them the endpoint's address."""
    if isinstance(error, ClientError):
        code = error.response.get("Error", {}).get("Code")
        return ExportFailed(f"S3 refused {error.operation_name}: {code} ({status_of(error)})")
    if isinstance(error, NotConfirmed):
        return ExportFailed("S3 answered that it had stored the file, but did not confirm it")
    return ExportFailed(f"S3 could not be reached ({type(error).__name__})")


def log_s3_error(error: Exception, key: str, *, will_resend: bool = False) -> None:
    """S3's own message can name accounts and keys, so it goes to the log and not to callers."""
    details = {}
    if isinstance(error, ClientError):
        details = {
            "s3_message": error.response.get("Error", {}).get("Message"),
            "s3_request_id": error.response.get("ResponseMetadata", {}).get("RequestId"),
        }
    cause = str(as_export_failure(error))
    log.warning("export.s3_error", key=key, cause=cause, will_resend=will_resend, **details)


async def with_resends(request: Callable[[], Awaitable[T]], key: str, policy: RetryPolicy) -> T:
    """Await `request()` until it works, or fails in a way that will not pass, or time is up."""
    give_up_at = monotonic() + _PATIENCE_SECONDS
    attempt = 1
    while True:
        try:
            return await request()
        except S3_ERRORS as error:
            if not _may_pass(error) or attempt == policy.max_attempts or monotonic() > give_up_at:
                raise
            log_s3_error(error, key, will_resend=True)
        await asyncio.sleep(policy.delay(attempt))
        attempt += 1


def _may_pass(error: Exception) -> bool:
    if isinstance(error, ClientError):
        code = error.response.get("Error", {}).get("Code")
        return status_of(error) in (429, 500, 502, 503, 504) or code in _PASSING_CODES
    return isinstance(error, ConnectionError | HTTPClientError | aiohttp.ClientError | OSError)
