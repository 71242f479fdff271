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
_PRECONDITION_FAILED = 412
_CLEAN_UP_SECONDS = 10


def status_of(error: Exception) -> int | None:
    if isinstance(error, ClientError):
        return error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return None


def as_export_failure(error: Exception) -> ExportFailed:
    """Reword an error for callers. boto's own messages would show them the endpoint's address."""
    if isinstance(error, ClientError):
        code = error.response.get("Error", {}).get("Code")
        return ExportFailed(f"S3 refused {error.operation_name}: {code} ({status_of(error)})")
    return ExportFailed(f"S3 could not be reached ({type(error).__name__})")


class S3Upload:
    """Sends one file to S3 while holding about one part of it in memory.

    Call `write` for each chunk and then `publish`. Always call `clean_up` last, because S3 keeps
    the parts of an unfinished upload, and charges for them, until it is aborted.
    """

    def __init__(self, client: "S3Client", bucket: str, key: str, *, never_replace: bool) -> None:
        self._client = client
        self._object: dict[str, Any] = {"Bucket": bucket, "Key": key}
        self._condition: dict[str, Any] = {"IfNoneMatch": "*"} if never_replace else {}
        # The bytes that have been written but not yet sent.
        self._buffer = bytearray()
        # The body of the latest request, kept so that its memory can be freed by closing it.
        self._request_body = io.BytesIO()
        # The task that starts the multipart upload and returns its id. None until a part is full.
        self._multipart_id: asyncio.Task[str] | None = None
        self._parts: list[CompletedPartTypeDef] = []
        self._published = False

    async def write(self, chunk: bytes) -> None:
        self._buffer += chunk
        if len(self._buffer) >= PART_BYTES:
            try:
                await self._send_part()
            except S3_ERRORS as error:
                raise as_export_failure(error) from None

    async def publish(self) -> None:
        try:
            if self._multipart_id is None:
                await self._client.put_object(
                    Body=self._take_buffer(),
                    ContentType=_CONTENT_TYPE,
                    **self._object,
                    **self._condition,
                )
            else:
                if self._buffer:
                    await self._send_part()
                await self._client.complete_multipart_upload(
                    UploadId=await self._multipart_id,
                    MultipartUpload={"Parts": self._parts},
                    **self._object,
                    **self._condition,
                )
        except S3_ERRORS as error:
            # A failed precondition means that another attempt has already published this file.
            if status_of(error) != _PRECONDITION_FAILED:
                raise as_export_failure(error) from None
        self._published = True

    async def clean_up(self) -> None:
        """Abort this upload. If the file now exists, abort those of earlier attempts too."""
        # Free the buffers now. After a failure, its traceback would keep them alive until the next
        # garbage collection, which may be minutes away.
        self._buffer.clear()
        self._request_body.close()
        if self._multipart_id:
            # The abort must reach S3 even if this task is cancelled meanwhile.
            aborting = asyncio.create_task(self._abort(self._multipart_id))
            try:
                await asyncio.shield(aborting)
            except asyncio.CancelledError:
                await aborting
                raise

    async def _abort(self, multipart_id: asyncio.Task[str]) -> None:
        try:
            async with asyncio.timeout(_CLEAN_UP_SECONDS):
                if self._published:
                    upload_ids = await self._open_uploads()
                else:
                    upload_ids = [await multipart_id]
                for upload_id in upload_ids:
                    await self._client.abort_multipart_upload(UploadId=upload_id, **self._object)
        except S3_ERRORS as error:
            if status_of(error) != 404:
                log.warning(
                    "export.abort_failed", key=self._object["Key"], cause=as_export_failure(error)
                )

    async def _open_uploads(self) -> list[str]:
        bucket, key = self._object["Bucket"], self._object["Key"]
        listed = await self._client.list_multipart_uploads(Bucket=bucket, Prefix=key)
        return [each["UploadId"] for each in listed.get("Uploads", []) if each["Key"] == key]

    async def _send_part(self) -> None:
        if len(self._parts) == MAX_PARTS:
            raise ExportFailed("The file is over 80 GB, the most for one upload", retryable=False)
        if self._multipart_id is None:
            self._multipart_id = asyncio.create_task(self._create_multipart())
        # If cancelled while S3 is starting the upload, we still need its id to abort it.
        upload_id = await asyncio.shield(self._multipart_id)
        number = len(self._parts) + 1
        sent = await self._client.upload_part(
            Body=self._take_buffer(), PartNumber=number, UploadId=upload_id, **self._object
        )
        self._parts.append({"PartNumber": number, "ETag": sent["ETag"]})

    async def _create_multipart(self) -> str:
        created = await self._client.create_multipart_upload(
            ContentType=_CONTENT_TYPE, **self._object
        )
        return created["UploadId"]

    def _take_buffer(self) -> io.BytesIO:
        self._request_body.close()
        self._request_body = io.BytesIO(self._buffer)
        self._buffer.clear()
        return self._request_body
