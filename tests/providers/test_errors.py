from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import aiohttp
import httpx
import pytest

from adapters.providers.errors import classify
from domain.providers.errors import parse_retry_after
from tests.support.provider import hang, raw, reply, reset


async def with_httpx(url, seconds):
    async with httpx.AsyncClient(timeout=seconds, trust_env=False, verify=False) as client:
        (await client.get(url)).raise_for_status().json()


async def with_aiohttp(url, seconds):
    timeout = aiohttp.ClientTimeout(total=seconds)
    async with aiohttp.request("GET", url, timeout=timeout, raise_for_status=True) as response:
        await response.json(content_type=None)


@pytest.mark.parametrize("get", [with_httpx, with_aiohttp])
@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (hang, "timeout"),
        (reset, "connection_error"),
        (raw(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{"), "connection_error"),
        (reply(status=401), "auth_failed"),
        (reply(status=429, headers={"Retry-After": "3"}), "rate_limited"),
        (reply(status=422), "bad_request"),
        (reply(status=502), "dependency_unavailable"),
        (reply(b"<html>"), "response_invalid"),
    ],
)
async def test_both_http_libraries_map_to_the_same_reasons(cds, get, act, reason):
    cds.will(act)
    with pytest.raises((httpx.HTTPError, aiohttp.ClientError, TimeoutError, ValueError)) as raised:
        await get(f"http://127.0.0.1:{cds.port}/secret", 0.05 if act is hang else 20)
    error = classify(raised.value)
    assert error.reason_code == reason
    assert error.retry_after_seconds == (3 if reason == "rate_limited" else None)
    assert "secret" not in str(error)


def test_anything_else_is_internal_and_keeps_none_of_its_text():
    error = classify(KeyError("secret"))
    assert (error.reason_code, str(error)) == ("internal_error", "an unexpected KeyError")


def test_retry_after_is_digits_or_a_date():
    later = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    assert parse_retry_after(" 12 ") == 12
    assert 3000 < parse_retry_after(later) <= 3600
    assert parse_retry_after("Wed, 21 Oct 2015 07:28:00 GMT") == 0


@pytest.mark.parametrize(
    "value", ["-1", "1.5", "nan", "inf", "1e3", "soon", "²", "1 Jan 99999 1:1"]
)
def test_any_other_retry_after_is_ignored(value):
    assert parse_retry_after(value) is None
