"""One file on its way to S3: a single PUT if it is small, else a multipart upload."""

import asyncio
import io
from typing import TYPE_CHECKING, Any

import aiohttp
import structlog
from botocore.exceptions import BotoCoreError, ClientError

from domain.exports.models import ExportFailed

if TYPE_CHECKING:
    from types_aiobotocore_s3 import S3Client
    from types_aiobotocore_s3.type_defs import CompletedPartTypeDef

log = structlog.get_logger()

PART_BYTES = 8 * 1024 * 1024
MAX_PARTS = 10_000  # S3's limit
S3_ERRORS = (BotoCoreError, ClientError, aiohttp.ClientError, OSError)
_CONTENT_TYPE = "text/csv; charset=utf-8"
_ALREADY_THERE = 412
_CLEAN_UP_SECONDS = 10


def status_of(error: Exception) -> int | None:
    if isinstance(error, ClientError):
        return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return None


def failure(error: Exception) -> ExportFailed:
    """boto's own messages hold the endpoint's address, which callers need not see."""
    if isinstance(error, ClientError):
        code = error.response.get("Error", {}).get("Code")
        return ExportFailed(f"S3 refused {error.operation_name}: {code} ({status_of(error)})")
    return ExportFailed(f"S3 could not be reached ({type(error).__name__})")


class Upload:
    def __init__(self, client: "S3Client", bucket: str, key: str, conditional: bool) -> None:
        self._client = client
        self._object: dict[str, Any] = {"Bucket": bucket, "Key": key}
        self._condition: dict[str, Any] = {"IfNoneMatch": "*"} if conditional else {}
        self._buffer = bytearray()
        self._sent = io.BytesIO()
        self._begun: asyncio.Task[str] | None = None
        self._parts: list[CompletedPartTypeDef] = []
        self._published = False

    async def write(self, chunk: bytes) -> None:
        self._buffer += chunk
        if len(self._buffer) >= PART_BYTES:
            try:
                await self._send_part()
            except S3_ERRORS as error:
                raise failure(error) from None

    async def publish(self) -> None:
        try:
            if self._begun is None:
                await self._client.put_object(
                    Body=self._take(), ContentType=_CONTENT_TYPE, **self._object, **self._condition
                )
            else:
                if self._buffer:
                    await self._send_part()
                await self._client.complete_multipart_upload(
                    UploadId=await self._begun,
                    MultipartUpload={"Parts": self._parts},
                    **self._object,
                    **self._condition,
                )
        except S3_ERRORS as error:
            if status_of(error) != _ALREADY_THERE:
                raise failure(error) from None
        self._published = True

    async def clean_up(self) -> None:
        """Abort our upload, or once the file exists, every upload that others left for it."""
        # A failure's traceback holds these until the collector next runs, which may be minutes.
        self._buffer.clear()
        self._sent.close()
        if self._begun:
            # The work may be cancelled just now, and this must still reach S3.
            aborting = asyncio.create_task(self._abort(self._begun))
            try:
                await asyncio.shield(aborting)
            except asyncio.CancelledError:
                await aborting
                raise

    async def _abort(self, begun: asyncio.Task[str]) -> None:
        try:
            async with asyncio.timeout(_CLEAN_UP_SECONDS):
                for upload_id in await self._open_uploads() if self._published else [await begun]:
                    await self._client.abort_multipart_upload(UploadId=upload_id, **self._object)
        except S3_ERRORS as error:
            if status_of(error) != 404:
                log.warning("export.abort_failed", key=self._object["Key"], cause=failure(error))

    async def _open_uploads(self) -> list[str]:
        bucket, key = self._object["Bucket"], self._object["Key"]
        listed = await self._client.list_multipart_uploads(Bucket=bucket, Prefix=key)
        return [each["UploadId"] for each in listed.get("Uploads", []) if each["Key"] == key]

    async def _send_part(self) -> None:
        if len(self._parts) == MAX_PARTS:
            raise ExportFailed("The file is over 80 GB, the most for one upload", retryable=False)
        self._begun = self._begun or asyncio.create_task(self._begin())
        # If cancelled while S3 is starting the upload, we still need its id to abort it.
        upload_id, number = await asyncio.shield(self._begun), len(self._parts) + 1
        sent = await self._client.upload_part(
            Body=self._take(), PartNumber=number, UploadId=upload_id, **self._object
        )
        self._parts.append({"PartNumber": number, "ETag": sent["ETag"]})

    async def _begin(self) -> str:
        begun = await self._client.create_multipart_upload(
            ContentType=_CONTENT_TYPE, **self._object
        )
        return begun["UploadId"]

    def _take(self) -> io.BytesIO:
        self._sent.close()
        self._sent = io.BytesIO(self._buffer)
        self._buffer.clear()
        return self._sent
