"""The fake provider's lean mode, for benchmarks, where it shares the cores with the gateway."""

import asyncio
import json
from dataclasses import dataclass, replace
from urllib.parse import unquote_to_bytes

# The customer that the lean mode answers every call with.
CUSTOMER = {
    "accountId": 123456,
    "localeCode": "en-GB",
    "countryCode": "GB",
    "jurisdictionalCode": "UK",
    "programme": "Gaming",
    "initiatives": ["free-bet"],
}
CONTROL_PATH = "/control"


def _response(status: str, value: object) -> bytes:
    body = json.dumps(value).encode()
    headers = f"Content-Type: application/json\r\nContent-Length: {len(body)}"
    return f"HTTP/1.1 {status}\r\n{headers}\r\n\r\n".encode() + body


_FOUND = _response("200 OK", CUSTOMER)
_UNAVAILABLE = _response("503 Service Unavailable", {"error": "down"})
_CONTROL_REQUEST = f"PUT {CONTROL_PATH}?".encode()


@dataclass(frozen=True)
class Behaviour:
    """How the lean mode answers."""

    delay_ms: float = 0
    # One call in `slow_every` waits `slow_ms` in place of `delay_ms`. Zero means that none does.
    slow_every: int = 0
    slow_ms: float = 0
    # While the provider is down, it answers 503 at once.
    down: bool = False


class LeanMode:
    """Gives every call the same answer, and keeps nothing about it but a count.

    It parses nothing, so it serves only requests that have no body. Another process can steer it
    with `PUT /control?<JSON>`, where the JSON holds the fields of Behaviour to change. That request
    does not count as a call, and its answer is the number of calls so far.
    """

    def __init__(self, behaviour: Behaviour) -> None:
        self.behaviour = behaviour
        self.calls = 0
        self.transports: set[asyncio.Transport] = set()

    def new_connection(self) -> asyncio.Protocol:
        return _Connection(self)

    def drop_connections(self) -> None:
        for transport in list(self.transports):
            transport.abort()

    def control(self, request: bytes) -> bytes:
        query = request.removeprefix(_CONTROL_REQUEST).partition(b" ")[0]
        self.behaviour = replace(self.behaviour, **json.loads(unquote_to_bytes(query)))
        return _response("200 OK", self.calls)


class _Connection(asyncio.Protocol):
    """One caller's connection. A protocol costs less than streams, which wake a task each time."""

    def __init__(self, mode: LeanMode) -> None:
        self._mode = mode
        self._call_later = asyncio.get_running_loop().call_later
        self._request = b""  # This is the part of the next request that has arrived.

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._mode.transports.add(transport)

    def connection_lost(self, error: Exception | None) -> None:
        self._mode.transports.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        request = self._request + data
        if not request.endswith(b"\r\n\r\n"):
            self._request = request
            return
        self._request = b""

        mode = self._mode
        if request.startswith(_CONTROL_REQUEST):
            self._transport.write(mode.control(request))
            return
        mode.calls += 1
        behaviour = mode.behaviour
        if behaviour.down:
            self._transport.write(_UNAVAILABLE)
        elif behaviour.slow_every and mode.calls % behaviour.slow_every == 0:
            self._call_later(behaviour.slow_ms / 1000, self._answer)
        else:
            self._call_later(behaviour.delay_ms / 1000, self._answer)

    def _answer(self) -> None:
        if not self._transport.is_closing():
            self._transport.write(_FOUND)
