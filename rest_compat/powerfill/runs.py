"""The routes that publish a PowerFill run, and those that list and show runs."""

from email.message import Message
from functools import partial
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from domain.access.caller import Scope
from domain.errors import InvalidInput, NotFound
from domain.formats.read_options import ReadOptions
from domain.paging import DEFAULT_PAGE_SIZE
from domain.powerfill.freshness import RunView
from domain.powerfill.models import Run, RunStatus
from http_support.bodies import stream_body
from rest_compat.routing import Call, Paths, json_response


async def start(call: Call) -> Response:
    view = await call.services.powerfill.publishing.start(call.caller)
    return _run_response(view, 201, {"Location": f"/api/powerfill/runs/{view.id}"})


async def list_runs(call: Call) -> Response:
    limit, before = call.limit() or DEFAULT_PAGE_SIZE, call.request.query_params.get("before")
    found = await call.services.powerfill.reports.runs_before(call.caller, limit, before)
    cursor = {"before": found.items[-1].run_id} if found.has_next else None
    return json_response({"runs": list(map(_run_as_json, found.items)), "next_cursor": cursor})


async def show(call: Call) -> Response:
    return _run_response(
        await call.services.powerfill.reports.run(call.caller, call.path("run_id"))
    )


async def advance(call: Call) -> Response:
    status = (await call.json(Scope.POWERFILL_WRITE)).get("status")
    return _run_response(
        await call.services.powerfill.publishing.advance(call.caller, call.path("run_id"), status)
    )


async def discard(call: Call) -> Response:
    await call.services.powerfill.publishing.discard(call.caller, call.path("run_id"))
    return Response(status_code=204)


async def upload(call: Call) -> Response:
    request, limits = call.request, call.services.limits
    file = stream_body(request, limits, limits.max_upload_bytes, "limits.maxUploadBytes")
    publishing, options = call.services.powerfill.publishing, partial(_read_options, request)
    return json_response(
        await publishing.upload(call.caller, call.path("run_id"), call.path("table"), file, options)
    )


def _read_options(request: Request) -> ReadOptions:
    # The reader knows gzip by its content, so that coding needs nothing here.
    for coding in request.headers.get("content-encoding", "").lower().split(","):
        if coding.strip() in ("br", "compress", "deflate", "zstd"):
            raise InvalidInput(f"Content-Encoding {coding.strip()} is not read; use gzip or none")
    content_type = Message()
    content_type["content-type"] = request.headers.get("content-type", "")
    return ReadOptions.from_parameters(request.query_params, content_type.get_content_charset())


async def complete(call: Call) -> Response:
    return await _end(call, RunStatus.Complete)


async def cancel(call: Call) -> Response:
    return await _end(call, RunStatus.Cancelled)


async def fail(call: Call) -> Response:
    body = await call.json(Scope.POWERFILL_WRITE, optional=True)
    return await _end(call, RunStatus.Failed, body.get("failure_step"), body.get("failure_message"))


async def _end(call: Call, status: RunStatus, *failure: object) -> Response:
    return _run_response(
        await call.services.powerfill.publishing.end(
            call.caller, call.path("run_id"), status, *failure
        )
    )


def _run_response(
    view: RunView, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    if view.run is None:
        raise NotFound(view.note)
    return json_response(_run_as_json(view.run), status, headers)


def _run_as_json(run: Run) -> dict[str, Any]:
    return {
        "run_id": run.run_id,
        "status": run.status,
        "created_at": run.created_at,
        "ended_at": run.ended_at,
        "failure_step": run.failure_step,
        "failure_message": run.failure_message,
        "summary": run.row_counts,
    }


PATHS: Paths = {
    "/runs": {"POST": start, "GET": list_runs},
    "/runs/{run_id}": {"GET": show, "PATCH": advance, "DELETE": discard},
    "/runs/{run_id}/tables/{table}": {"PUT": upload},
    "/runs/{run_id}/complete": {"POST": complete},
    "/runs/{run_id}/fail": {"POST": fail},
    "/runs/{run_id}/cancel": {"POST": cancel},
}
