import hashlib
from functools import partial
from importlib.metadata import version

from starlette.responses import Response

from domain.paging import DEFAULT_PAGE_SIZE, Window
from domain.powerfill.freshness import RunView
from domain.powerfill.models import RowsGone
from domain.powerfill.report import Report
from domain.powerfill.reports import REPORTS
from http_support.negotiation import preferred_type
from rest_compat.powerfill.bodies import Body, CsvBody, JsonBody
from rest_compat.routing import Call, Paths

_RELEASE = version("crossdock")  # in ETags, since a release may add columns


async def read(report: Report, call: Call) -> Response:
    try:
        return await _answer(report, call)
    except RowsGone:
        return await _answer(report, call)  # now with the verdict that says so


async def _answer(report: Report, call: Call) -> Response:
    view = await call.services.powerfill.reports.run(call.caller, call.path("run_id"))
    after = report.key_from(call.request.query_params)
    limit = call.limit() or (DEFAULT_PAGE_SIZE if report.paged_by_default else None)
    status = 404 if view.run is None else 410 if view.is_gone else 200
    offers = (JsonBody.media_type, CsvBody.media_type)
    as_csv = (
        status == 200 and preferred_type(call.request.headers.get("accept"), offers) == offers[1]
    )
    headers = {"Cache-Control": "private, no-cache", "Vary": "Accept, X-Tenant-Id"}
    if as_csv:
        after = limit = None
        headers["Content-Disposition"] = f'attachment; filename="{report.slug}-{view.id}.csv"'
        headers["X-PowerFill-Freshness"] = view.freshness
    # A run's rows never change, so its verdict tells whether the answer has, before any are read.
    tag = _tag(_RELEASE, view.id, view.status, view.note, view.latest_run_id, as_csv, after, limit)
    if status == 200 and not report.is_live and _is_known(call, tag):
        return Response(status_code=304, headers={**headers, "ETag": tag})

    body = CsvBody(report) if as_csv else JsonBody(report)
    try:
        if limit is None:
            note = await call.services.powerfill.reports.scan(
                call.caller, view, report, after, body.add
            )
            body.finish(view, note, None)
        else:
            await _add_page(call, view, report, Window(limit, after), body)
    except BaseException:
        body.close()
        raise
    if status == 200:
        headers["ETag"] = _tag(tag, body.digest.digest()) if report.is_live else tag
        if _is_known(call, headers["ETag"]):
            body.close()
            return Response(status_code=304, headers=headers)
    return body.response(status, headers)


async def _add_page(call: Call, view: RunView, report: Report, window: Window, body: Body) -> None:
    found, note = await call.services.powerfill.reports.slice(call.caller, view, report, window)
    body.add(found.items)
    body.finish(view, note, report.cursor_after(found.items[-1]) if found.has_next else None)


def _tag(*parts: object) -> str:
    return f'W/"{hashlib.blake2s(ascii(parts).encode(), digest_size=12).hexdigest()}"'


def _is_known(call: Call, tag: str) -> bool:
    known = call.request.headers.get("if-none-match", "")
    return known == "*" or tag.removeprefix("W/") in known


PATHS: Paths = {f"/runs/{{run_id}}/{r.slug}": {"GET": partial(read, r)} for r in REPORTS}
