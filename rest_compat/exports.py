"""The REST routes of export jobs."""

import re
from pathlib import Path

from starlette.responses import FileResponse, RedirectResponse, Response

from domain.access.caller import Scope
from domain.exports.models import DroppedInput, FileFormat, JobInput, JobWithFiles
from http_support.bodies import decode_json_object
from rest_compat.routing import Call, Paths, json_response


async def submit(call: Call) -> Response:
    limits = call.services.limits
    raw = await call.body(Scope.EXPORTS_WRITE, limits.max_job_bytes, "limits.maxJobBytes")
    body = decode_json_object(raw, limits)
    key = call.headers.get("idempotency-key")
    job = await call.services.exports.submit(
        call.caller, body.get("inputs"), key, body.get("format"), body.get("force")
    )
    location = {"Location": f"/jobs/{job.job_key}"}
    return json_response({"jobId": job.job_key, "status": job.status}, 202, location)


async def show(call: Call) -> Response:
    return _job_response(
        await call.services.exports.job_with_files(call.caller, call.path("jobId"))
    )


async def cancel(call: Call) -> Response:
    return _job_response(await call.services.exports.cancel(call.caller, call.path("jobId")))


async def redrive(call: Call) -> Response:
    limits = call.services.limits
    raw = await call.body(Scope.EXPORTS_WRITE, limits.max_body_bytes, "limits.maxBodyBytes")
    # Callers that have nothing to say send no body, or `null`, or an empty form.
    has_options = b"{" in raw or b"dropFailed" in raw
    options = decode_json_object(raw, limits) if has_options else {}
    return _job_response(
        await call.services.exports.redrive(
            call.caller, call.path("jobId"), options.get("dropFailed")
        )
    )


async def download(call: Call) -> Response:
    position = call.path("position")
    # No file has the position -1, so the service answers a malformed one as it does an unknown one.
    number = int(position) if re.fullmatch("[0-9]{1,9}", position) else -1
    file = await call.services.exports.file(call.caller, call.path("jobId"), number)
    # A file in a folder is sent from here. For one in S3, the service gives a presigned address.
    if isinstance(file, Path):
        return FileResponse(
            file, media_type=FileFormat.of_file(file.name).media_type, filename=file.name
        )
    return RedirectResponse(file)


def _key_of(row: JobInput | DroppedInput) -> dict[str, object]:
    return {
        "indexKey": row.index_key,
        "effectiveDate": row.effective_date,
        "asofindicator": row.asof_indicator,
    }


def _job_response(found: JobWithFiles) -> Response:
    job = found.job
    return json_response(
        {
            "jobId": job.job_key,
            "status": job.status,
            "total": job.total,
            "pending": job.pending,
            "running": job.running,
            "done": job.done,
            "failed": job.failed,
            "filesGenerated": job.files_generated,
            "filesReused": job.files_reused,
            "errorMessage": job.error_message,
            "dataContent": [{**_key_of(file), "s3Path": file.s3_path} for file in found.files],
            "format": job.format,
            "force": job.force,
            "dropped": [
                {**_key_of(row), "position": row.position, "errorMessage": row.error_message}
                for row in found.dropped
            ],
        }
    )


PATHS: Paths = {
    "/jobs": {"POST": submit},
    "/jobs/{jobId}": {"GET": show},
    "/jobs/{jobId}/cancel": {"POST": cancel},
    "/jobs/{jobId}/redrive": {"POST": redrive},
    "/jobs/{jobId}/files/{position}": {"GET": download},
}
