"""Clients that stop in the middle of a request, and clients that are only slow."""

import asyncio

import pytest

from tests.support.powerfill import RUNS, begin


@pytest.fixture
async def gateway(start):
    return await start(["api"], limits={"bodyIdleSeconds": 0.05})


async def answer_until_closed(gateway, sent):
    reader, writer = await asyncio.open_connection("127.0.0.1", gateway.base_url.port)
    writer.write(sent.encode())
    try:
        return (await asyncio.wait_for(reader.read(), 30)).decode()
    finally:
        writer.close()


async def test_half_a_body_is_ended_with_408_on_every_route_that_reads_one(gateway):
    run_id = await begin(gateway, {})
    for request in (
        *("POST /graphql", "POST /v1/fetch", "POST /jobs", "POST /v1/decision-events"),
        *(f"PUT {RUNS}/{run_id}/tables/loans", f"PATCH {RUNS}/{run_id}"),
    ):
        for framing in ("Content-Length: 10\r\n\r\n{", "Transfer-Encoding: chunked\r\n\r\n1\r\n{"):
            head = f"{request} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            answer = await answer_until_closed(gateway, head + framing)
            assert answer.startswith("HTTP/1.1 408"), request
            assert "limits.bodyIdleSeconds" in answer


async def test_half_of_the_headers_is_ended_too(gateway):
    answer = await answer_until_closed(gateway, "POST /jobs HTTP/1.1\r\nHost: loc")
    assert answer.startswith("HTTP/1.1 408")


async def test_an_idle_websocket_and_a_kept_connection_are_not_ended(gateway):
    async with gateway.socket() as socket:
        first = await gateway.get("/healthz")
        await asyncio.sleep(0.2)
        await socket.send(type="ping")
        assert await socket.receive() == {"type": "pong"}
        second = await gateway.get("/healthz")
    assert first.extensions["network_stream"] is second.extensions["network_stream"]


async def test_an_upload_that_keeps_sending_may_take_longer_than_the_limit(start):
    gateway = await start(["api"], limits={"bodyIdleSeconds": 1})

    async def slowly():
        yield b"loan_id,loan_amount,note_rate\n"
        for number in range(30):
            await asyncio.sleep(0.05)
            yield f"L{number},1000.50,6.5\n".encode()

    run_id = await begin(gateway, {})
    response = await gateway.put(f"{RUNS}/{run_id}/tables/loans", content=slowly())
    assert response.json()["rows"] == 30
