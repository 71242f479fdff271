from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from crossdock.composition import Process, build_services, open_process
from crossdock.settings import Role, Settings
from crossdock.web.measure import MeasureRequests
from crossdock.web.probes import probe_routes
from domain.services import Services
from resolvers.app import graphql_routes
from rest_compat.app import rest_routes


@asynccontextmanager
async def open_app(settings: Settings, roles: Collection[Role]) -> AsyncIterator[ASGIApp]:
    async with open_process(settings, roles) as process:
        yield build_app(process, await build_services(process))


def build_app(process: Process, services: Services) -> ASGIApp:
    routes: list[BaseRoute] = []
    if Role.API in process.roles:
        routes += [*graphql_routes(services), *rest_routes(services), Route("/", _to_explorer)]
    router = Router([*routes, *probe_routes(process)], redirect_slashes=False)

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        scope["app"] = router  # with this set, Starlette raises its 404 and 405 for us to word
        try:
            await router(scope, receive, send)
        except HTTPException as error:
            response = JSONResponse({"message": error.detail}, error.status_code, error.headers)
            await response(scope, receive, send)

    return MeasureRequests(app, process.registry)


async def _to_explorer(request: Request) -> Response:
    return RedirectResponse("graphql")
