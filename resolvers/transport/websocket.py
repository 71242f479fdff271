"""The graphql-transport-ws protocol.

Strawberry's own handler runs its own pipeline, where a failing event stream reaches the client
unmasked or not at all. This one runs every operation through the Engine.
"""

import asyncio
import time
from contextlib import aclosing, suppress
from typing import Any

from graphql import GraphQLError
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from domain.access.caller import Caller
from domain.concurrency.background import cancel_and_wait
from domain.errors import GatewayError, InvalidInput, Unauthenticated
from domain.formats.json import encode_json
from domain.services import Services
from http_support.bodies import decode_json_object
from http_support.headers import correlation_id_if_valid, identify_caller
from http_support.refusals import log_refusal
from resolvers.context import Context
from resolvers.transport.engine import Engine, Parameters
from resolvers.transport.errors import RequestRefused, error_for_client, errors_for_client

PROTOCOL = "graphql-transport-ws"
INIT_TIMEOUT_SECONDS = 10.0
# Browsers cannot set a WebSocket's headers, so these may come in `connection_init` instead.
_INIT_HEADERS = ("authorization", "x-tenant-id")
_MAX_CLOSE_REASON_BYTES = 123  # A close frame holds no more.


class CloseSocket(Exception):
    """Raised to close the socket with one of the protocol's codes."""

    def __init__(self, code: int, reason: str) -> None:
        self.code = code
        self.reason = reason.encode()[:_MAX_CLOSE_REASON_BYTES].decode(errors="ignore")


class GraphQLOverWebSocket:
    """The ASGI app for WebSockets at `/graphql`."""

    def __init__(self, engine: Engine, services: Services) -> None:
        self._engine = engine
        self._services = services

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await _Connection(WebSocket(scope, receive, send), self._engine, self._services).run()


class _Connection:
    """One client's socket, from the handshake until it closes."""

    def __init__(self, socket: WebSocket, engine: Engine, services: Services) -> None:
        self._socket = socket
        self._address = socket.scope["client"][0]
        self._engine = engine
        self._services = services
        # None until `connection_init` has been accepted.
        self._caller: Caller | None = None
        # The task of each running operation, by the id that the client gave it.
        self._operations: dict[str, asyncio.Task[None]] = {}

    async def run(self) -> None:
        protocol_offered = PROTOCOL in self._socket.scope["subprotocols"]
        await self._socket.accept(PROTOCOL if protocol_offered else None)
        try:
            if not protocol_offered:
                raise CloseSocket(4406, f"Subprotocol not acceptable: use {PROTOCOL}")
            await self._serve()
        except CloseSocket as close:
            with suppress(WebSocketDisconnect, RuntimeError):
                await self._socket.close(close.code, close.reason)
        except WebSocketDisconnect:
            pass
        finally:
            await cancel_and_wait(self._operations.values())

    async def _serve(self) -> None:
        try:
            async with asyncio.timeout(INIT_TIMEOUT_SECONDS):
                while self._caller is None:
                    await self._handle(await self._receive())
        except TimeoutError:
            raise CloseSocket(4408, "Connection initialisation timeout") from None
        # The socket lasts only as long as the token that opened it.
        expires_at = self._caller.grant.expires_at
        seconds_left = None if expires_at is None else expires_at - time.time()
        try:
            async with asyncio.timeout(seconds_left):
                while True:
                    await self._handle(await self._receive())
        except TimeoutError:
            expired = Unauthenticated("The token has expired")
            operation_ids = list(self._operations)
            await cancel_and_wait(self._operations.values())
            for operation_id in operation_ids:
                await self._end_operation(operation_id, [error_for_client(expired, None)])
            raise CloseSocket(4403, str(expired)) from None

    async def _receive(self) -> dict[str, Any]:
        frame = await self._socket.receive()
        if frame["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        try:
            raw = frame.get("bytes") or (frame.get("text") or "").encode()
            return decode_json_object(raw, self._services.limits, "Message")
        except GatewayError as error:
            raise CloseSocket(4400, str(error)) from None

    async def _handle(self, message: dict[str, Any]) -> None:
        match message:
            case {"type": "connection_init"}:
                await self._initialise(message.get("payload") or {})
            case {"type": "ping"}:
                await self._send({"type": "pong"})
            case {"type": "pong"}:
                pass
            case {"type": "subscribe", "id": str(operation_id), "payload": dict(payload)}:
                await self._start_operation(operation_id, payload)
            case {"type": "complete", "id": str(operation_id)}:
                if task := self._operations.pop(operation_id, None):
                    await cancel_and_wait([task])
            case _:
                raise CloseSocket(4400, f"Not a {PROTOCOL} message")

    async def _initialise(self, payload: object) -> None:
        if self._caller:
            raise CloseSocket(4429, "Too many initialisation requests")
        if not isinstance(payload, dict):
            raise CloseSocket(4400, "The connection_init payload must be an object")
        # Some clients put headers at the top of the payload, and others under "headers".
        nested = payload.get("headers")
        sent = {**payload, **nested} if isinstance(nested, dict) else payload
        headers = {k.lower(): str(v) for k, v in sent.items() if k.lower() in _INIT_HEADERS}
        try:
            self._caller = await identify_caller(
                self._services.authenticator, {**self._socket.headers, **headers}, self._address
            )
        except GatewayError as error:
            log_refusal(error, correlation_id_if_valid(self._socket.headers))
            raise CloseSocket(
                4400 if isinstance(error, InvalidInput) else 4403, str(error)
            ) from None
        await self._send({"type": "connection_ack"})

    async def _start_operation(self, operation_id: str, payload: dict[str, Any]) -> None:
        if self._caller is None:
            raise CloseSocket(4401, "Unauthorized")
        if operation_id in self._operations:
            raise CloseSocket(4409, "A subscriber with this id already exists")
        if len(self._operations) >= (limit := self._services.limits.max_subscriptions):
            refusal = RequestRefused.over_limit(
                limit, "operations on this socket", "maxSubscriptions"
            )
            return await self._end_operation(operation_id, refusal.errors)
        context = Context(self._services, self._caller, self._socket)
        self._operations[operation_id] = asyncio.create_task(
            self._run_operation(operation_id, payload, context)
        )

    async def _run_operation(
        self, operation_id: str, payload: dict[str, Any], context: Context
    ) -> None:
        errors: list[GraphQLError] = []
        try:
            self._services.authenticator.count_request(context.caller.grant, self._address)
            parameters = Parameters.parse(payload)
            operation = self._engine.prepare(parameters)
            results = self._engine.stream(operation, parameters, context)
            async with aclosing(results):
                async for result in results:
                    await self._send(
                        {"type": "next", "id": operation_id, "payload": result.formatted}
                    )
        except Exception as error:
            errors = errors_for_client(error, context.caller.request_id)
        await self._end_operation(operation_id, errors)

    async def _end_operation(self, operation_id: str, errors: list[GraphQLError]) -> None:
        # The id is free before the client hears of the end, since it may use it again at once.
        self._operations.pop(operation_id, None)
        if errors:
            await self._send(
                {"type": "error", "id": operation_id, "payload": [e.formatted for e in errors]}
            )
        else:
            await self._send({"type": "complete", "id": operation_id})

    async def _send(self, message: dict[str, Any]) -> None:
        # If the client has gone, `_receive` learns of it and ends the connection.
        with suppress(WebSocketDisconnect, RuntimeError):
            await self._socket.send_text(encode_json(message).decode())
