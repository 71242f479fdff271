"""GraphQL over HTTP, following the GraphQL-over-HTTP specification."""

from contextlib import nullcontext
from typing import Any

from graphql import OperationType
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from domain.errors import GatewayError, InvalidInput
from domain.formats.json import encode_json
from domain.services import Services
from http_support.bodies import decode_json_object, decode_limited_json, read_body
from http_support.headers import correlation_id_if_valid, header_dict, identify_caller
from http_support.negotiation import preferred_type
from http_support.progress import CancelOnHangUp
from resolvers.context import Context
from resolvers.explorer import Explorer
from resolvers.transport.engine import Engine, Parameters
from resolvers.transport.errors import RequestRefused, error_for_client

JSON = "application/json"
GRAPHQL_JSON = "application/graphql-response+json"
HTML = "text/html"


class WrongMethod(InvalidInput):
    status = 405

    @property
    def headers(self) -> dict[str, str]:
        return {"Allow": "POST"}


class NotAcceptable(InvalidInput):
    status = 406


class WrongContentType(InvalidInput):
    status = 415


class GraphQLOverHttp:
    """The ASGI app for HTTP at `/graphql`. It runs an operation, or shows the explorer."""

    def __init__(self, engine: Engine, services: Services) -> None:
        self._engine = engine
        self._services = services
        self._explorer = Explorer(services.fetch.catalog)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, sent_headers = Request(scope, receive), header_dict(scope)
        has_operation = request.method == "POST" or any(
            name in request.query_params for name in ("query", "extensions")
        )
        offers = (JSON, GRAPHQL_JSON) if has_operation else (JSON, GRAPHQL_JSON, HTML)
        media_type = preferred_type(sent_headers.get("accept"), offers)
        response: Response
        try:
            if media_type == HTML:
                response = self._explorer.response(request)
            else:
                response = await self._run(request, sent_headers, media_type)
        except ClientDisconnect:
            return
        await response(scope, receive, send)

    async def _run(
        self, request: Request, sent_headers: dict[str, str], media_type: str | None
    ) -> Response:
        request_id, headers = None, None
        body: Any
        try:
            if media_type is None:
                raise NotAcceptable(f"Accept must allow {GRAPHQL_JSON} or {JSON}")
            caller = await identify_caller(
                self._services.authenticator, sent_headers, request.scope["client"][0]
            )
            request_id = caller.request_id
            parameters = Parameters.parse(
                await self._read_parameters(request, sent_headers.get("content-type", ""))
            )
            operation = self._engine.prepare(parameters)
            kind = operation.definition.operation
            if kind is OperationType.SUBSCRIPTION:
                raise RequestRefused.because("Subscribe over a WebSocket: graphql-transport-ws")
            if kind is OperationType.MUTATION and request.method != "POST":
                raise WrongMethod("Send a mutation with POST")
            context = Context(self._services, caller, request)
            # A mutation runs to its end whether or not its caller waits.
            with CancelOnHangUp(request) if kind is OperationType.QUERY else nullcontext():
                result = await self._engine.execute(operation, parameters.variables, context)
            status, body = 200, result.formatted
        except RequestRefused as refusal:
            refusal.log(request_id)
            # Clients that ask for application/json read the body only when the status is 200.
            status = refusal.status if media_type == GRAPHQL_JSON else 200
            body = {"errors": [error.formatted for error in refusal.errors]}
        except ClientDisconnect:
            raise
        except Exception as error:
            gateway_error = error if isinstance(error, GatewayError) else GatewayError()
            status, headers = gateway_error.status, gateway_error.headers
            request_id = request_id or correlation_id_if_valid(sent_headers)
            body = {"errors": [error_for_client(error, request_id).formatted]}
        return Response(encode_json(body), status, headers, f"{media_type or JSON}; charset=utf-8")

    async def _read_parameters(self, request: Request, content_type: str) -> dict[str, Any]:
        limits = self._services.limits
        if request.method != "POST":
            sent: dict[str, Any] = dict(request.query_params)
            for name in ("variables", "extensions"):
                text = sent.get(name)
                sent[name] = decode_limited_json(text.encode(), limits, name) if text else None
            return sent
        # This stops cross-site request forgery. A browser lets a page on another site post a form
        # or plain text, but makes a CORS preflight request before it posts JSON.
        if content_type.partition(";")[0].strip().lower() != JSON:
            raise WrongContentType(f"Content-Type must be {JSON}")
        body = await read_body(request, limits, limits.max_body_bytes, "limits.maxBodyBytes")
        return decode_json_object(body, limits)
