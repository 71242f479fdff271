from starlette.routing import BaseRoute, Route, WebSocketRoute

from domain.services import Services
from resolvers.explorer import explorer_assets
from resolvers.root import build_schema
from resolvers.transport.engine import Engine
from resolvers.transport.http import GraphQLOverHttp
from resolvers.transport.websocket import GraphQLOverWebSocket


def graphql_routes(services: Services) -> list[BaseRoute]:
    engine = Engine(build_schema(), services.limits)
    return [
        Route("/graphql", GraphQLOverHttp(engine, services), methods=["GET", "POST"]),
        WebSocketRoute("/graphql", GraphQLOverWebSocket(engine, services)),
        explorer_assets(),
    ]
