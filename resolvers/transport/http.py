"""GraphQL over HTTP, following the GraphQL-over-HTTP specification."""

from contextlib import nullcontext
from typing import Any

from graphql import OperationType
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from domain.access.caller import Caller
from domain.errors import GatewayError, InvalidInput
from domain.formats.json import encode_json
from domain.services import Services
from http_support.bodies import decode_limited_json, read_body
from http_support.headers import correlation_id_if_valid, header_dict, identify_caller
from http_support.negotiation import preferred_type
from http_support.progress import CancelOnHangUp
from resolvers.context import Context
from resolvers.explorer import Explorer
from resolvers.transport.batches import Batch
from resolvers.transport.engine import Engine, Parameters
from resolvers.transport.errors import RequestRefused, error_for_client
from resolvers.transport.event_stream import EVENT_STREAM, EventStream, only_error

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
        offers = (JSON, GRAPHQL_JSON, EVENT_STREAM if has_operation else HTML)
        media_type = preferred_type(sent_headers.get("accept"), offers)
        response: ASGIApp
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
    ) -> ASGIApp:
        request_id, headers, sent = None, None, None
        body: Any
        try:
            if media_type is None:
                raise NotAcceptable(f"Accept must allow {GRAPHQL_JSON}, {JSON} or {EVENT_STREAM}")
            caller = await identify_caller(
                self._services.authenticator, sent_headers, request.scope["client"][0]
            )
            request_id = caller.request_id
            sent = await self._read_parameters(request, sent_headers.get("content-type", ""))
            if isinstance(sent, list):
                body = await Batch(self._engine, self._services, caller, request).run(sent)
            else:
                body = await self._run_one(
                    request, caller, sent, wants_stream=media_type == EVENT_STREAM
                )
                if isinstance(body, EventStream):
                    return body
            status = 200
        except RequestRefused as refusal:
            refusal.log(request_id)
            # Clients that ask for application/json read the body only when the status is 200.
            status = refusal.status if media_type == GRAPHQL_JSON else 200
            body = {"errors": [error.formatted for error in refusal.errors]}
            if isinstance(sent, list) and len(sent) <= self._services.limits.max_batch_size:
                body = [body] * len(sent)
        except ClientDisconnect:
            raise
        except Exception as error:
            gateway_error = error if isinstance(error, GatewayError) else GatewayError()
            status, headers = gateway_error.status, gateway_error.headers
            request_id = request_id or correlation_id_if_valid(sent_headers)
            body = {"errors": [error_for_client(error, request_id).formatted]}
        sent_as = GRAPHQL_JSON if media_type == GRAPHQL_JSON else JSON
        return Response(encode_json(body), status, headers, f"{sent_as}; charset=utf-8")

    async def _run_one(
        self, request: Request, caller: Caller, sent: dict[str, Any], *, wants_stream: bool
    ) -> object:
        """Return the response's JSON, or an EventStream."""
        parameters = Parameters.parse(sent)
        try:
            operation = self._engine.prepare(parameters)
        except RequestRefused as refusal:
            if not wants_stream:
                raise
            return EventStream(only_error(refusal), caller, is_endless=False)
        kind = operation.definition.operation
        if kind is OperationType.MUTATION and request.method != "POST":
            raise WrongMethod("Send a mutation with POST")
        context = Context(self._services, caller, request)
        is_subscription = kind is OperationType.SUBSCRIPTION
        if is_subscription and (
            request.method == "HEAD" or EVENT_STREAM not in request.headers.get("accept", "")
        ):
            raise RequestRefused.because(
                f"Subscribe over a WebSocket (graphql-transport-ws), or accept {EVENT_STREAM}"
            )
        if is_subscription or wants_stream:
            results = self._engine.stream(operation, parameters, context)
            return EventStream(results, caller, is_endless=is_subscription)
        # A mutation runs to its end whether or not its caller waits.
        with CancelOnHangUp(request) if kind is OperationType.QUERY else nullcontext():
            return (await self._engine.execute(operation, parameters, context)).formatted

    async def _read_parameters(
        self, request: Request, content_type: str
    ) -> dict[str, Any] | list[object]:
        """A list is a batch."""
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
        document = decode_limited_json(body, limits)
        if not isinstance(document, dict | list):
            raise InvalidInput("The request body must be a JSON object, or a list of them")
        return document
