"""The routes that read a PowerFill report, as JSON, CSV or a workbook, with ETags."""

import hashlib
from functools import partial
from importlib.metadata import version

from starlette.responses import Response

from domain.errors import InvalidInput
from domain.paging import DEFAULT_PAGE_SIZE, Window
from domain.powerfill.freshness import RunView
from domain.powerfill.models import RowsGone
from domain.powerfill.reading import Reading
from domain.powerfill.report_types import Report
from domain.powerfill.reports import REPORTS
from domain.powerfill.selection import selection_from
from http_support.negotiation import preferred_type
from http_support.progress import CancelOnHangUp
from rest_compat.powerfill.bodies import CsvBody, JsonBody, ReportBody
from rest_compat.powerfill.workbook_body import WorkbookBody, refuse_if_too_long
from rest_compat.routing import Call, Paths

# The release is part of every ETag, because a new one may add columns.
_RELEASE = version("crossdock")
# The first is the default.
BODY_TYPES: tuple[type[ReportBody], ...] = (JsonBody, CsvBody, WorkbookBody)
_BY_FORMAT = {body_type.format_name: body_type for body_type in BODY_TYPES}
_BY_MEDIA_TYPE = {body_type.media_type: body_type for body_type in BODY_TYPES}


async def read(report: Report, call: Call) -> Response:
    try:
        return await _report_response(report, call)
    except RowsGone:
        # The run's rows were deleted after it was looked up. A second look finds it without them,
        # and answers accordingly.
        return await _report_response(report, call)


async def _report_response(report: Report, call: Call) -> Response:
    view = await call.services.powerfill.reports.run(call.caller, call.path("run_id"))
    after = report.key_from(call.request.query_params)
    selection = selection_from(report, call.request.query_params.multi_items())
    reading = Reading(view, report, selection)
    limit = call.limit() or (DEFAULT_PAGE_SIZE if report.paged_by_default else None)
    status = _status_of(view)
    body_type = _requested_body_type(call)
    if selection.order and body_type is JsonBody:
        raise InvalidInput("order_by is for format=csv and xlsx. For sorted pages, use GraphQL.")
    if status != 200:
        body_type = JsonBody  # Only JSON can say why there are no rows.
    headers = {"Cache-Control": "private, no-cache", "Vary": "Accept, X-Tenant-Id"}
    if body_type is not JsonBody:
        after = limit = None  # A file is always the whole report.
        filename = f"{report.slug}-{view.id}.{body_type.format_name}"
        headers["Content-Disposition"] = f'attachment; filename="{filename}"'
        headers["X-PowerFill-Freshness"] = view.freshness
    # A run's rows never change, so the ETag can be made and compared before any row is read. A live
    # report is the exception: its ETag also covers the body, and is compared further down.
    run_state = (view.id, view.status, view.note, view.latest_run_id)
    etag = _etag(
        _RELEASE, *run_state, body_type.format_name, after, limit, *selection.as_parameters()
    )
    if status == 200 and not report.is_live and _client_has(call, etag):
        return Response(status_code=304, headers={**headers, "ETag": etag})

    if body_type is WorkbookBody:
        refuse_if_too_long(await call.services.powerfill.reports.count(call.caller, reading))
    body = body_type(report)
    try:
        if limit is None:
            note = await call.services.powerfill.reports.scan(call.caller, reading, after, body.add)
            body.finish(view, note, None)
        else:
            await _add_page(call, reading, Window(limit, after), body)
        if status == 200:
            headers["ETag"] = _etag(etag, body.digest.digest()) if report.is_live else etag
            if _client_has(call, headers["ETag"]):
                body.close()
                return Response(status_code=304, headers=headers)
        with CancelOnHangUp(call.request):
            await body.render()
    except BaseException:
        body.close()
        raise
    return body.response(status, headers)


def _status_of(view: RunView) -> int:
    if view.run is None:
        return 404
    return 410 if view.is_gone else 200


def _requested_body_type(call: Call) -> type[ReportBody]:
    """`?format=` wins over Accept, because a link cannot set a header."""
    name = call.request.query_params.get("format")
    if name is None:
        media_type = preferred_type(call.headers.get("accept"), tuple(_BY_MEDIA_TYPE))
        return _BY_MEDIA_TYPE[media_type] if media_type else JsonBody
    if name not in _BY_FORMAT:
        raise InvalidInput(f"format must be one of {', '.join(_BY_FORMAT)}")
    return _BY_FORMAT[name]


async def _add_page(call: Call, reading: Reading, window: Window, body: ReportBody) -> None:
    found, note = await call.services.powerfill.reports.slice(call.caller, reading, window)
    body.add(found.items)
    cursor = reading.report.cursor_after(found.items[-1]) if found.has_next else None
    body.finish(reading.view, note, cursor)


def _etag(*parts: object) -> str:
    return f'W/"{hashlib.blake2s(ascii(parts).encode(), digest_size=12).hexdigest()}"'


def _client_has(call: Call, etag: str) -> bool:
    cached_etags = call.headers.get("if-none-match", "")
    return cached_etags == "*" or etag.removeprefix("W/") in cached_etags


PATHS: Paths = {
    f"/runs/{{run_id}}/{report.slug}": {"GET": partial(read, report)} for report in REPORTS
}
