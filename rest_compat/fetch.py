from starlette.responses import Response

from domain.access.caller import Scope
from domain.errors import InvalidInput
from http_support.headers import correlation_id
from http_support.progress import CancelOnHangUp
from rest_compat.routing import Call, Paths, json_response


async def fetch(call: Call) -> Response:
    body = await call.json(Scope.FETCH)
    if correlation_id(call.headers) is None:
        raise InvalidInput("The ce-id header is required, or message-id in its place")
    with CancelOnHangUp(call.request):
        results = await call.services.fetch.fetch(
            call.caller,
            account_id=body.get("accountId"),
            sources=body.get("sources"),
            experiment_id=body.get("experimentId"),
            parameters=body.get("parameters"),
        )
    return json_response({"results": results})


PATHS: Paths = {"/v1/data-provider/fetch": {"POST": fetch}, "/v1/fetch": {"POST": fetch}}
