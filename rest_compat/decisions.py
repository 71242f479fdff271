"""The REST route that stores one decision event."""

import structlog
from starlette.responses import Response

from domain.access.caller import Scope
from domain.decisions.event import MAX_EVENT_BYTES
from domain.decisions.models import Incoming, Rejected, correlation_headers
from domain.errors import TooLarge, Unavailable
from rest_compat.routing import Call, Paths, json_response

log = structlog.get_logger()


async def ingest(call: Call) -> Response:
    service = call.services.decisions
    service.admit(call.caller)
    # The body is added once it has been read. A rejection for its size needs only the headers.
    incoming = Incoming(b"", *correlation_headers(call.headers))
    try:
        body = await call.body(Scope.DECISIONS_WRITE, MAX_EVENT_BYTES, "the limit for an event")
        receipt = await service.ingest(call.caller, incoming._replace(body=body))
    except TooLarge:
        return _rejection_response(service.too_large(incoming))
    except Rejected as rejection:
        return _rejection_response(rejection)
    except Unavailable as error:
        log.error("decision.not_stored", cause=str(error))
        return _rejection_response(Rejected("DATABASE_ERROR", f"{error}; send the event again"))
    ids = {"transaction_id": receipt.transaction_id, "trace_id": receipt.trace_id}
    return json_response({"status": "ACCEPTED", **ids, "result": receipt.result}, 202)


def _rejection_response(rejection: Rejected) -> Response:
    body = {
        "status": "REJECTED",
        "error_code": rejection.code,
        "message": str(rejection),
        "transaction_id": rejection.transaction_id,
        "trace_id": rejection.trace_id,
    }
    return json_response(body, rejection.status)


PATHS: Paths = {"/v1/decision-events": {"POST": ingest}}
