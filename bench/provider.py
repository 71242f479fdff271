"""`python -m bench.provider PORT MILLISECONDS`: a provider that costs almost no CPU."""

import asyncio
import json
import sys

import uvloop

VALUE = {
    "accountId": 123456,
    "localeCode": "en-GB",
    "countryCode": "GB",
    "jurisdictionalCode": "UK",
    "programme": "Gaming",
    "initiatives": ["free-bet"],
}
_BODY = json.dumps(VALUE).encode()
_HEAD = f"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: {len(_BODY)}\r\n\r\n"
_RESPONSE = _HEAD.encode() + _BODY


class Answer(asyncio.Protocol):
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._later = asyncio.get_running_loop().call_later

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        if data.endswith(b"\r\n\r\n"):
            self._later(self._seconds, self._answer)

    def _answer(self) -> None:
        if not self._transport.is_closing():
            self._transport.write(_RESPONSE)


async def main(port: int, milliseconds: int) -> None:
    loop = asyncio.get_running_loop()
    server = await loop.create_server(
        lambda: Answer(milliseconds / 1000), "127.0.0.1", port, backlog=2048
    )
    await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(main(*map(int, sys.argv[1:])))
