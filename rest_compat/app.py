from functools import cache

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from domain.services import Services
from rest_compat import decisions, exports, fetch, powerfill, providers
from rest_compat.contract import CONTRACTS, openapi_document
from rest_compat.reference import reference_routes
from rest_compat.routing import Endpoint, Paths, json_response

PATHS: Paths = {
    **fetch.PATHS,
    **providers.PATHS,
    **exports.PATHS,
    **decisions.PATHS,
    **powerfill.PATHS,
}


def rest_routes(services: Services) -> list[BaseRoute]:
    document = cache(openapi_document)

    async def openapi(request: Request) -> Response:
        return json_response(document())

    return [
        *(Route(path, Endpoint(each, services), methods=[*each]) for path, each in PATHS.items()),
        Route("/openapi.json", openapi),
        Mount("/contracts", StaticFiles(directory=CONTRACTS)),
        *reference_routes(),
    ]
