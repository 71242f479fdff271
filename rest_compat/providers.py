from starlette.responses import Response

from rest_compat.routing import Call, Paths, json_response


async def health_summary(call: Call) -> Response:
    return json_response(await call.services.providers.health(call.caller))


PATHS: Paths = {"/api/v1/provider-health/summary": {"GET": health_summary}}
