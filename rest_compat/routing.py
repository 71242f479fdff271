"""What every route shares: the caller, the body, and errors as JSON."""

import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any

import structlog
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from domain.access.caller import Caller
from domain.access.caller import Scope as Permission
from domain.errors import GatewayError
from domain.formats.card_numbers import redact
from domain.formats.json import encode_json
from domain.paging import page_size
from domain.services import Services
from http_support.bodies import decode_json_object, read_body
from http_support.headers import correlation_id_if_valid, header_dict, identify_caller
from http_support.refusals import log_refusal

log = structlog.get_logger()


@dataclass(slots=True)
class Call:
    request: Request
    headers: dict[str, str]
    caller: Caller
    services: Services

    def path(self, name: str) -> str:
        return str(self.request.path_params[name])

    async def body(self, permission: Permission, limit: int, setting: str) -> bytes:
        """The service checks the scope too. Here it spares us a body that could not be used."""
        self.caller.require(permission)
        return await read_body(self.request, self.services.limits, limit, setting)

    async def json(self, permission: Permission, optional: bool = False) -> dict[str, Any]:
        limits = self.services.limits
        body = await self.body(permission, limits.max_body_bytes, "limits.maxBodyBytes")
        return {} if optional and not body else decode_json_object(body, limits)

    def limit(self) -> int | None:
        if (text := self.request.query_params.get("limit")) is None:
            return None
        return page_size(int(text) if re.fullmatch("[0-9]{1,9}", text) else 0, "limit")


Handler = Callable[[Call], Awaitable[Response]]
Paths = Mapping[str, Mapping[str, Handler]]  # by path, then method


def json_response(
    body: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(encode_json(body), status, headers, "application/json")


def error_response(error: GatewayError) -> Response:
    return json_response({"message": str(error)}, error.status, error.headers)


class Endpoint:
    def __init__(self, handlers: Mapping[str, Handler], services: Services) -> None:
        self._handlers = handlers
        self._services = services

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, headers, request_id = Request(scope, receive), header_dict(scope), None
        handler = self._handlers["GET" if request.method == "HEAD" else request.method]
        try:
            caller = await identify_caller(
                self._services.authenticator, headers, scope["client"][0]
            )
            request_id = caller.request_id
            if (
                scope["query_string"]
                and (tenant := request.query_params.get("tenant_id")) is not None
            ):
                caller = caller.acting_for(tenant, "tenant_id")
            response = await handler(Call(request, headers, caller, self._services))
        except GatewayError as error:
            log_refusal(error, request_id or correlation_id_if_valid(headers))
            response = error_response(error)
        except ClientDisconnect:
            return
        except Exception:
            request_id = request_id and redact(request_id)
            log.exception("rest.failed", request_id=request_id, route=scope["route"].path)
            response = error_response(GatewayError(f"Internal server error (request {request_id})"))
        await response(scope, receive, send)
