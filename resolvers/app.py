from prometheus_client import CollectorRegistry
from starlette.routing import BaseRoute, Route, WebSocketRoute

from domain.services import Services
from resolvers.explorer import explorer_assets
from resolvers.root import build_schema
from resolvers.transport.engine import Engine
from resolvers.transport.http import GraphQLOverHttp
from resolvers.transport.websocket import GraphQLOverWebSocket


def graphql_routes(
    services: Services, registry: CollectorRegistry, *, federation: bool
) -> list[BaseRoute]:
    schema = build_schema(services.fetch.catalog, federation=federation)
    engine = Engine(schema, services.limits, registry)
    over_http = GraphQLOverHttp(engine, services)
    over_websocket = GraphQLOverWebSocket(engine, services)
    routes: list[BaseRoute] = []
    for path in ("/graphql", "/graphql/"):
        routes.append(Route(path, over_http, methods=["GET", "POST"]))
        routes.append(WebSocketRoute(path, over_websocket))
    return [*routes, explorer_assets()]
