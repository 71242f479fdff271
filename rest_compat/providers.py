from starlette.responses import Response

from rest_compat.routing import Call, Paths, json_response


async def health_summary(call: Call) -> Response:
    tenant = call.request.query_params.get("tenant_id")
    caller = call.caller if tenant is None else call.caller.acting_for(tenant, "tenant_id")
    return json_response(await call.services.providers.health(caller))


PATHS: Paths = {"/api/v1/provider-health/summary": {"GET": health_summary}}
