"""Export storage in S3, or in a store that is compatible with it."""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import aioboto3
import structlog
from aiobotocore.config import AioConfig
from botocore.exceptions import NoCredentialsError

from adapters.exports.s3_requests import S3_ERRORS, as_export_failure, log_s3_error, status_of
from adapters.exports.s3_upload import S3Upload
from domain.errors import SetupError
from domain.exports.models import ExportFailed
from domain.exports.ports import Write
from domain.exports.settings import S3Settings

if TYPE_CHECKING:
    from types_aiobotocore_s3 import S3Client

log = structlog.get_logger()

_SCHEME = "s3://"
_CHECK_SECONDS = 5
# AWS issues no temporary credentials for less than this.
_SHORTEST_SESSION_SECONDS = 900
# This allows for the time between asking how long credentials last, and signing with them.
_SIGNING_MARGIN_SECONDS = 2


def aws_session(settings: S3Settings) -> aioboto3.Session:
    key, secret = settings.access_key_id, settings.secret_access_key
    return aioboto3.Session(
        aws_access_key_id=key.get_secret_value() if key else None,
        aws_secret_access_key=secret.get_secret_value() if secret else None,
        region_name=settings.region,
    )


@asynccontextmanager
async def open_s3(
    settings: S3Settings, session: aioboto3.Session | None = None
) -> AsyncIterator["S3Client"]:
    # Many S3-compatible stores reject the checksums that boto adds by default.
    checksums = "when_required" if settings.endpoint_url else "when_supported"
    config = AioConfig(
        signature_version="s3v4",
        connect_timeout=5,
        max_pool_connections=128,
        # S3Upload repeats and logs requests itself, so boto must not add retries of its own.
        retries={"total_max_attempts": 1},
        request_checksum_calculation=checksums,
        response_checksum_validation=checksums,
    )
    session = session or aws_session(settings)
    async with session.client("s3", endpoint_url=settings.endpoint_url, config=config) as client:
        yield client


class S3Storage:
    """The Storage for an `s3://bucket/prefix` destination."""

    def __init__(
        self, client: "S3Client", session: aioboto3.Session, destination: str, settings: S3Settings
    ) -> None:
        self._session = session
        self._client = client
        self._destination = destination.rstrip("/")
        self._settings = settings

    async def check(self) -> None:
        """Raise SetupError for missing credentials or a missing bucket.

        An outage is only logged, because the inputs' retries can outlast it.
        """
        bucket, _ = _bucket_and_key(self._destination)
        try:
            async with asyncio.timeout(_CHECK_SECONDS):
                await self._client.head_bucket(Bucket=bucket)
        except NoCredentialsError:
            raise SetupError(
                "No AWS credentials were found for export.destination. "
                "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from None
        except S3_ERRORS as error:
            if status_of(error) == 404:
                raise SetupError(
                    f"The bucket {bucket} does not exist. Create it, or fix export.destination."
                ) from None
            log.warning("export.storage_unchecked", cause=str(as_export_failure(error)))

    async def try_writing(self) -> str:
        """The test file has a fixed name, so credentials that cannot delete leave only one."""
        await self.check()
        address = self.address(".crossdock-check")
        try:
            async with self.upload(address, author="crossdock check") as write:
                await write(b"Written by `crossdock check`, and safe to delete.")
        except ExportFailed as error:
            raise SetupError(
                f"{error}. Check export.s3, and that the credentials may put objects there."
            ) from None
        bucket, key = _bucket_and_key(address)
        try:
            await self._client.delete_object(Bucket=bucket, Key=key)
        except S3_ERRORS:
            return f"Files can be written. The test file {address} could not be deleted."
        return f"Files can be written to {self._destination}."

    def address(self, relative_path: str) -> str:
        return f"{self._destination}/{relative_path}"

    def local_path(self, address: str) -> Path | None:
        return None

    async def exists(self, address: str) -> bool:
        if not address.startswith(_SCHEME):
            return False
        bucket, key = _bucket_and_key(address)
        try:
            await self._client.head_object(Bucket=bucket, Key=key)
        except S3_ERRORS as error:
            # Without the right to list, S3 answers 403 for a key that is not there.
            if status_of(error) in (403, 404):
                return False
            log_s3_error(error, key)
            raise as_export_failure(error) from None
        return True

    async def link(self, address: str) -> str | None:
        if not address.startswith(_SCHEME):
            return None
        bucket, key = _bucket_and_key(address)
        return await self._client.generate_presigned_url(
            "get_object", {"Bucket": bucket, "Key": key}, await self._link_seconds()
        )

    async def _link_seconds(self) -> int:
        """A link stops working when the credentials that signed it end, whatever it says."""
        wanted = self._settings.link_seconds
        credentials: Any = await self._session.get_credentials()  # type: ignore[misc]
        if credentials is None:
            return wanted
        # This renews credentials that are about to end.
        frozen = await credentials.get_frozen_credentials()
        if not hasattr(credentials, "refresh_needed"):
            return min(wanted, _SHORTEST_SESSION_SECONDS) if frozen.token else wanted
        # boto does not say when they end, only whether that is within a number of seconds.
        candidates = range(wanted + _SIGNING_MARGIN_SECONDS)
        left = bisect_left(candidates, True, key=credentials.refresh_needed)
        return max(left - _SIGNING_MARGIN_SECONDS, 1)

    async def remove_abandoned(self) -> None:
        """A lifecycle rule does this, because an open upload does not say whose it is."""

    @asynccontextmanager
    async def upload(self, address: str, author: str) -> AsyncIterator[Write]:
        bucket, key = _bucket_and_key(address)
        upload = S3Upload(self._client, bucket, key, author, self._settings)
        try:
            yield upload.write
            await upload.publish()
        finally:
            await upload.clean_up()


def _bucket_and_key(address: str) -> tuple[str, str]:
    bucket, _, key = address.removeprefix(_SCHEME).partition("/")
    return bucket, key
