"""One file on its way to S3: a single PUT if it is small, else a multipart upload."""

import asyncio
import hashlib
import io
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any, TypeVar

import structlog

from adapters.exports import s3_requests
from adapters.exports.s3_requests import (
    S3_ERRORS,
    NotConfirmed,
    as_export_failure,
    log_s3_error,
    status_of,
    with_resends,
)
from domain.exports.models import AddressTaken, ExportFailed, FileFormat
from domain.exports.settings import S3Settings

if TYPE_CHECKING:
    from types_aiobotocore_s3 import S3Client
    from types_aiobotocore_s3.type_defs import CompletedPartTypeDef

T = TypeVar("T")
log = structlog.get_logger()

PART_BYTES = 8 * 1024 * 1024
MAX_PARTS = 10_000  # S3's limit
_AUTHOR = "crossdock-author"
_PRECONDITION_FAILED = 412
_CLEAN_UP_SECONDS = 10


class S3Upload:
    """Sends one file to S3 while holding about one part of it in memory.

    Call `write` for each chunk and then `publish`. Always call `clean_up` last, because S3 keeps
    the parts of an unfinished upload, and charges for them, until it is aborted.
    """

    def __init__(
        self, client: "S3Client", bucket: str, key: str, author: str, settings: S3Settings
    ) -> None:
        self._client = client
        self._author = author
        self._object: dict[str, Any] = {"Bucket": bucket, "Key": key}
        self._condition: dict[str, Any] = (
            {"IfNoneMatch": "*"} if settings.conditional_writes else {}
        )
        self._properties: dict[str, Any] = {
            "ContentType": FileFormat.of_file(key).media_type,
            "Metadata": {_AUTHOR: author},
        }
        if settings.kms_key_id:
            self._properties |= {
                "ServerSideEncryption": "aws:kms",
                "SSEKMSKeyId": settings.kms_key_id,
            }
        # The bytes that have been written, and that S3 does not have yet.
        self._buffer = bytearray()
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
                raise self._failure(error) from None

    async def publish(self) -> None:
        """Return only once S3 is known to have this author's file."""
        try:
            if self._multipart_id and self._buffer:
                await self._send_part()
            # A store with no conditional writes would replace a file, so it is asked first.
            if self._condition or not await self._resending(self._is_stored):
                await self._resending(self._complete if self._multipart_id else self._put)
        except S3_ERRORS as error:
            raise self._failure(error) from None
        self._published = True

    async def _put(self) -> None:
        try:
            with io.BytesIO(self._buffer) as body:
                answer = await self._client.put_object(
                    Body=body, **self._object, **self._properties, **self._condition
                )
            if answer.get("ETag"):
                return
        except S3_ERRORS as error:
            if status_of(error) != _PRECONDITION_FAILED:
                raise
        await self._confirm()

    async def _complete(self) -> None:
        """S3 sends the status of this request before it does the work, so a 200 proves nothing."""
        assert self._multipart_id
        try:
            answer = await self._client.complete_multipart_upload(
                UploadId=await self._multipart_id,
                MultipartUpload={"Parts": self._parts},
                **self._object,
                **self._condition,
            )
        except S3_ERRORS as error:
            # The upload is unknown if an earlier request completed it, and its answer was lost.
            if status_of(error) not in (404, _PRECONDITION_FAILED):
                raise
            await self._confirm()
        else:
            await self._confirm(if_forbidden=bool(answer.get("ETag")))

    async def _confirm(self, *, if_forbidden: bool = False) -> None:
        if not await self._is_stored(if_forbidden=if_forbidden):
            raise NotConfirmed

    async def _is_stored(self, *, if_forbidden: bool = False) -> bool:
        """Whether this author's file is there. Raise AddressTaken if another's is.

        Credentials that may only write cannot ask, and then the answer is `if_forbidden`.
        """
        try:
            found = await self._client.head_object(**self._object)
        except S3_ERRORS as error:
            if status_of(error) in (403, 404):
                return status_of(error) == 403 and if_forbidden
            raise
        metadata = {name.lower(): value for name, value in found.get("Metadata", {}).items()}
        if _AUTHOR in metadata:
            is_ours = metadata[_AUTHOR] == self._author
        else:
            # A file that names no author is the right one if it has the very same bytes.
            is_ours = found.get("ETag", "").strip('"') == self._expected_etag()
        if not is_ours:
            raise AddressTaken("s3://{Bucket}/{Key}".format_map(self._object))
        return True

    def _expected_etag(self) -> str:
        if not self._parts:
            return hashlib.md5(self._buffer, usedforsecurity=False).hexdigest()
        try:
            digests = b"".join(bytes.fromhex(part["ETag"].strip('"')) for part in self._parts)
        except ValueError:
            return "unknown"  # This store's tags are not digests.
        return f"{hashlib.md5(digests, usedforsecurity=False).hexdigest()}-{len(self._parts)}"

    async def _resending(self, request: Callable[[], Awaitable[T]]) -> T:
        is_large = self._multipart_id is not None
        policy = s3_requests.LARGE_FILE_RETRIES if is_large else s3_requests.SMALL_FILE_RETRIES
        return await with_resends(request, self._object["Key"], policy)

    def _failure(self, error: Exception) -> ExportFailed:
        log_s3_error(error, self._object["Key"])
        return as_export_failure(error)

    async def clean_up(self) -> None:
        """Abort this upload. If the file now exists, abort those of earlier attempts too."""
        # Free the buffer now. After a failure, its traceback would keep it alive until the next
        # garbage collection, which may be minutes away.
        self._buffer.clear()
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
        upload_id = await self._upload_id()
        number = len(self._parts) + 1

        async def send() -> str:
            # Closing the body frees its memory, which the request's objects would hold on to.
            with io.BytesIO(self._buffer) as body:
                sent = await self._client.upload_part(
                    Body=body, PartNumber=number, UploadId=upload_id, **self._object
                )
            if not sent.get("ETag"):
                raise NotConfirmed
            return sent["ETag"]

        self._parts.append({"PartNumber": number, "ETag": await self._resending(send)})
        self._buffer.clear()

    async def _upload_id(self) -> str:
        if self._multipart_id is None:
            self._multipart_id = asyncio.create_task(self._create_multipart())
        # If cancelled while S3 is starting the upload, we still need its id to abort it.
        return await asyncio.shield(self._multipart_id)

    async def _create_multipart(self) -> str:
        async def create() -> str:
            created = await self._client.create_multipart_upload(**self._object, **self._properties)
            if not created.get("UploadId"):
                raise NotConfirmed
            return created["UploadId"]

        return await with_resends(create, self._object["Key"], s3_requests.SMALL_FILE_RETRIES)
