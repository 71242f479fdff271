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
from resolvers.transport.errors import RequestRefused, present

PROTOCOL = "graphql-transport-ws"
INIT_TIMEOUT_SECONDS = 10.0
# Browsers cannot set a WebSocket's headers, so these may come in `connection_init` instead.
_INIT_HEADERS = ("authorization", "x-tenant-id")


class Close(Exception):
    def __init__(self, code: int, reason: str) -> None:
        self.code = code
        self.reason = reason.encode()[:123].decode(errors="ignore")  # all that a close frame holds


class GraphQLOverWebSocket:
    def __init__(self, engine: Engine, services: Services) -> None:
        self._engine = engine
        self._services = services

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await _Session(WebSocket(scope, receive, send), self._engine, self._services).run()


class _Session:
    def __init__(self, socket: WebSocket, engine: Engine, services: Services) -> None:
        self._socket = socket
        self._address = socket.scope["client"][0]
        self._engine = engine
        self._services = services
        self._caller: Caller | None = None
        self._operations: dict[str, asyncio.Task[None]] = {}

    async def run(self) -> None:
        spoken = PROTOCOL in self._socket.scope["subprotocols"]
        await self._socket.accept(PROTOCOL if spoken else None)
        try:
            if not spoken:
                raise Close(4406, f"Subprotocol not acceptable: use {PROTOCOL}")
            await self._serve()
        except Close as close:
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
            raise Close(4408, "Connection initialisation timeout") from None
        expires_at = self._caller.grant.expires_at
        try:
            async with asyncio.timeout(expires_at and expires_at - time.time()):
                while True:
                    await self._handle(await self._receive())
        except TimeoutError:
            expired = Unauthenticated("The token has expired")
            names = list(self._operations)
            await cancel_and_wait(self._operations.values())
            for name in names:
                await self._end(name, [present(expired, None)])
            raise Close(4403, str(expired)) from None

    async def _receive(self) -> dict[str, Any]:
        frame = await self._socket.receive()
        if frame["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        try:
            raw = frame.get("bytes") or (frame.get("text") or "").encode()
            return decode_json_object(raw, self._services.limits, "Message")
        except GatewayError as error:
            raise Close(4400, str(error)) from None

    async def _handle(self, message: dict[str, Any]) -> None:
        match message:
            case {"type": "connection_init"}:
                await self._initialise(message.get("payload") or {})
            case {"type": "ping"}:
                await self._send({"type": "pong"})
            case {"type": "pong"}:
                pass
            case {"type": "subscribe", "id": str(name), "payload": dict(payload)}:
                await self._start(name, payload)
            case {"type": "complete", "id": str(name)}:
                if task := self._operations.pop(name, None):
                    await cancel_and_wait([task])
            case _:
                raise Close(4400, f"Not a {PROTOCOL} message")

    async def _initialise(self, payload: object) -> None:
        if self._caller:
            raise Close(4429, "Too many initialisation requests")
        if not isinstance(payload, dict):
            raise Close(4400, "The connection_init payload must be an object")
        nested = payload.get("headers")
        sent = {**payload, **nested} if isinstance(nested, dict) else payload
        headers = {k.lower(): str(v) for k, v in sent.items() if k.lower() in _INIT_HEADERS}
        try:
            self._caller = await identify_caller(
                self._services.authenticator, {**self._socket.headers, **headers}, self._address
            )
        except GatewayError as error:
            log_refusal(error, correlation_id_if_valid(self._socket.headers))
            raise Close(4400 if isinstance(error, InvalidInput) else 4403, str(error)) from None
        await self._send({"type": "connection_ack"})

    async def _start(self, name: str, payload: dict[str, Any]) -> None:
        if self._caller is None:
            raise Close(4401, "Unauthorized")
        if name in self._operations:
            raise Close(4409, "A subscriber with this id already exists")
        if len(self._operations) >= (limit := self._services.limits.max_subscriptions):
            refusal = RequestRefused.over_limit(
                limit, "operations on this socket", "maxSubscriptions"
            )
            return await self._end(name, refusal.errors)
        context = Context(self._services, self._caller, self._socket)
        self._operations[name] = asyncio.create_task(self._operate(name, payload, context))

    async def _operate(self, name: str, payload: dict[str, Any], context: Context) -> None:
        errors: list[GraphQLError] = []
        try:
            self._services.authenticator.count_request(context.caller.grant, self._address)
            parameters = Parameters.parse(payload)
            operation = self._engine.prepare(parameters)
            results = self._engine.stream(operation, parameters.variables, context)
            async with aclosing(results):
                async for result in results:
                    await self._send({"type": "next", "id": name, "payload": result.formatted})
        except RequestRefused as refusal:
            refusal.log(context.caller.request_id)
            errors = refusal.errors
        except Exception as error:
            errors = [present(error, context.caller.request_id)]
        await self._end(name, errors)

    async def _end(self, name: str, errors: list[GraphQLError]) -> None:
        # The id is free before the client hears of the end, since it may use it again at once.
        self._operations.pop(name, None)
        if errors:
            await self._send(
                {"type": "error", "id": name, "payload": [e.formatted for e in errors]}
            )
        else:
            await self._send({"type": "complete", "id": name})

    async def _send(self, message: dict[str, Any]) -> None:
        # If the client has gone, `_receive` learns of it and ends the session.
        with suppress(WebSocketDisconnect, RuntimeError):
            await self._socket.send_text(encode_json(message).decode())
