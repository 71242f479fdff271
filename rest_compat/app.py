from functools import cache
from mimetypes import guess_type

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from domain.services import Services
from rest_compat import decisions, exports, fetch, powerfill, providers
from rest_compat.contract import CONTRACTS, fetch_contract, openapi_document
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
    catalog = services.fetch.catalog
    document = cache(lambda: openapi_document(catalog))
    fetch_document = cache(lambda: fetch_contract(catalog))

    async def openapi(request: Request) -> Response:
        return json_response(document())

    async def fetch_yaml(request: Request) -> Response:
        # The other contracts are served as files, whose type is guessed in the same way.
        media_type = guess_type("fetch.yaml")[0] or "application/octet-stream"
        return Response(fetch_document(), media_type=media_type)

    return [
        *(Route(path, Endpoint(each, services), methods=[*each]) for path, each in PATHS.items()),
        Route("/openapi.json", openapi),
        Route("/contracts/fetch.yaml", fetch_yaml),
        Mount("/contracts", StaticFiles(directory=CONTRACTS)),
        *reference_routes(),
    ]
