from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from crossdock.composition import Process, build_services, open_process
from crossdock.settings import Role, Settings
from crossdock.web.compression import CompressLargeAnswers
from crossdock.web.local_callers import LocalCallersOnly
from crossdock.web.probes import probe_routes
from crossdock.web.request_metrics import MeasureRequests
from domain.services import Services


@asynccontextmanager
async def open_app(settings: Settings, roles: Collection[Role]) -> AsyncIterator[ASGIApp]:
    async with open_process(settings, roles) as process:
        yield build_app(process, await build_services(process))


def routes_of(process: Process, services: Services) -> list[BaseRoute]:
    routes: list[BaseRoute] = []
    if Role.API in process.roles:
        # A worker that serves no API starts a second sooner without these.
        from resolvers.app import graphql_routes
        from rest_compat.app import rest_routes

        routes += [
            *graphql_routes(
                services, process.registry, federation=process.settings.graphql.federation
            ),
            *rest_routes(services),
            Route("/", _to_explorer),
        ]
    return [*routes, *probe_routes(process)]


def build_app(process: Process, services: Services) -> ASGIApp:
    routes = routes_of(process, services)
    router = Router(routes, redirect_slashes=False)
    # The router tries each route's pattern in turn. A path with no parameter can be looked up.
    fixed_routes = {
        (method, route.path): route
        for route in routes
        if isinstance(route, Route) and not route.param_convertors
        for method in route.methods or ()
    }

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        scope["app"] = router  # With this set, Starlette raises its 404 and 405 for us to word.
        try:
            if route := fixed_routes.get((scope.get("method", ""), scope["path"])):
                scope["route"], scope["router"] = route, router
                await route.app(scope, receive, send)
            else:
                await router(scope, receive, send)
        except HTTPException as error:
            response = JSONResponse({"message": error.detail}, error.status_code, error.headers)
            await response(scope, receive, send)

    return _with_middleware(app, process)


def _with_middleware(app: ASGIApp, process: Process) -> ASGIApp:
    """From the innermost to the outermost."""
    settings = process.settings
    app = CompressLargeAnswers(app)
    if origins := settings.cors.origins:
        exposed = [
            "Content-Disposition",
            "ETag",
            "Location",
            "Retry-After",
            "X-PowerFill-Freshness",
        ]
        app = CORSMiddleware(app, origins, ["*"], ["*"], expose_headers=exposed)
    if settings.auth.loopback_only:
        app = LocalCallersOnly(app, origins)
    if process.tracing:
        app = process.tracing.around(app)
    return MeasureRequests(app, process.registry)


async def _to_explorer(request: Request) -> Response:
    return RedirectResponse("graphql")
