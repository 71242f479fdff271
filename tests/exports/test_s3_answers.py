"""Answers that real S3 gives and the test server never does, and the options of real buckets."""

from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest

from crossdock.composition.exports import open_storage
from crossdock.settings import Settings
from domain.resilience.retry import RetryPolicy
from harness.s3_relay import EMPTY_SUCCESS, REQUEST_ID, SLOW_DOWN, S3Answer, s3_error
from tests.support.exports import ECHO, download, export, source

LARGE = "SELECT n, repeat('x', 999) AS text FROM generate_series(1, 10000) AS n"
LARGE_FILE = "".join(["n,text\n", *(f"{n},{'x' * 999}\n" for n in range(1, 10_001))]).encode()
ONCE = {"maxAttempts": 1}
ERROR_IN_A_SUCCESS = s3_error(200, "InternalError", "We encountered an internal error.")
LOST_ANSWER = S3Answer(None, reaches_server=True)


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    for name in ("LARGE_FILE_RETRIES", "SMALL_FILE_RETRIES"):
        policy = RetryPolicy(max_attempts=5, base_delay_seconds=0)
        monkeypatch.setattr(f"adapters.exports.s3_requests.{name}", policy)


def answering(is_chosen, *answers):
    """Give these answers to the first chosen requests. The list that is returned empties."""
    left = list(answers)
    return left, lambda request: left.pop(0) if left and is_chosen(request) else None


def is_part(request):
    return request.is_part


def is_completion(request):
    return request.is_completion


@pytest.mark.parametrize(
    ("is_chosen", "answers"),
    [
        (is_part, [SLOW_DOWN, S3Answer(None), EMPTY_SUCCESS, LOST_ANSWER]),
        (is_completion, [EMPTY_SUCCESS, ERROR_IN_A_SUCCESS, SLOW_DOWN, LOST_ANSWER]),
        (is_completion, [S3Answer(200, reaches_server=True)]),
    ],
)
async def test_a_failed_request_is_sent_again_at_no_cost_in_attempts(
    start, bucket, is_chosen, answers
):
    left, bucket.relay.intercept = answering(is_chosen, *answers)
    gateway = await start(export=bucket.settings(**source(LARGE)), retry=ONCE)
    job = await export(gateway, "A")
    assert (job["status"], left) == ("COMPLETED", []), job
    assert await download(gateway, job) == LARGE_FILE
    assert await bucket.open_uploads() == []


async def test_a_small_file_is_sent_again_too_and_the_log_has_s3s_words(start, bucket, logs):
    left, bucket.relay.intercept = answering(
        lambda request: request.method == "PUT", SLOW_DOWN, EMPTY_SUCCESS, LOST_ANSWER
    )
    gateway = await start(export=bucket.settings(**source(ECHO)), retry=ONCE)
    assert (await download(gateway, await export(gateway, "A"))).endswith(b"A,20240202,CLS\n")
    line = logs("export.s3_error")[0]
    assert (left, line["s3_request_id"], line["will_resend"]) == ([], REQUEST_ID, True)
    assert line["s3_message"] == "Please reduce your request rate."


async def test_an_upload_that_is_never_confirmed_is_not_done(start, bucket):
    bucket.relay.intercept = lambda request: EMPTY_SUCCESS if request.is_completion else None
    job = await export(await start(export=bucket.settings(**source(LARGE)), retry=ONCE), "A")
    assert (job["status"], job["dataContent"]) == ("FAILED", [])
    assert job["errorMessage"].endswith("did not confirm it")
    assert (await bucket.listing(), await bucket.open_uploads()) == ({}, [])


async def test_a_refusal_is_not_repeated_and_only_the_log_has_its_words(start, bucket, logs):
    denied = s3_error(403, "AccessDenied", "arn:aws:iam::1:role/x may not use the key")
    left, bucket.relay.intercept = answering(is_part, denied, denied)
    job = await export(await start(export=bucket.settings(**source(LARGE)), retry=ONCE), "A")
    assert job["errorMessage"].endswith("S3 refused UploadPart: AccessDenied (403)")
    assert (len(left), logs("export.s3_error")[0]["s3_message"][:7]) == (1, "arn:aws")


@pytest.mark.parametrize("query", [ECHO, LARGE])
async def test_the_kms_key_goes_with_the_request_that_starts_a_file(start, bucket, query):
    def require_the_key(request):
        if request.method == "HEAD" or request.is_part:
            return None
        sent = {name.removeprefix("x-amz-server-side-"): v for name, v in request.headers.items()}
        keys.append((sent.get("encryption"), sent.get("encryption-aws-kms-key-id")))
        return s3_error(400, "KMS.NotFoundException", "The test server has no KMS.")

    keys, bucket.relay.intercept = [], require_the_key
    settings = bucket.settings(**source(query))
    settings["s3"]["kmsKeyId"] = "alias/exports"
    job = await export(await start(export=settings, retry=ONCE), "A")
    assert (keys, "KMS.NotFound" in job["errorMessage"]) == ([("aws:kms", "alias/exports")], True)


@pytest.mark.parametrize(
    ("token", "lasts", "longest"),
    [(None, None, 3600), ("t", None, 900), ("t", 2000, 2000), ("t", 9000, 3600)],
)
async def test_a_link_never_outlives_its_credentials(monkeypatch, token, lasts, longest):
    ends = lasts and (datetime.now(UTC) + timedelta(seconds=lasts)).isoformat()
    for name, value in {
        "ACCESS_KEY_ID": "test-key",
        "SECRET_ACCESS_KEY": "test-secret",
        "SESSION_TOKEN": token or "",
        "CREDENTIAL_EXPIRATION": ends or "",
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    # Signing a link sends nothing.
    s3 = {"endpointUrl": "http://127.0.0.1:1", "region": "us-east-1"}
    async with open_storage(Settings(export={"destination": "s3://bucket", "s3": s3})) as storage:
        link = await storage.link(storage.address("a.csv"))
    (seconds,) = map(int, parse_qs(urlsplit(link).query)["X-Amz-Expires"])
    assert (seconds == longest) if longest != lasts else (longest - 300 < seconds < longest)
