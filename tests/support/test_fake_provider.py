"""The parts of the fake provider that benchmarks and other tests take on trust."""

import asyncio
import ssl

import httpx
import trustme

from harness.lean_mode import CUSTOMER, Behaviour, LeanMode
from harness.provider import FakeProvider
from harness.provider_process import ProviderProcess


async def test_methods_and_bodies_are_recorded_over_tls():
    authority = trustme.CA()
    server_context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(server_context)
    client_context = ssl.create_default_context()
    authority.configure_trust(client_context)

    async def chunks():
        yield b"in "
        yield b"parts"

    async with (
        FakeProvider(tls=server_context) as provider,
        httpx.AsyncClient(verify=client_context, trust_env=False) as client,
    ):
        url = provider.settings("/a")["url"]
        await client.post(url, content=b"whole")
        await client.put(url, content=chunks())
        await client.get(url)
    seen = [(request.method, request.body) for request in provider.requests]
    assert seen == [("POST", b"whole"), ("PUT", b"in parts"), ("GET", b"")]


async def test_a_lean_provider_goes_down_and_up_and_counts_its_calls(commands):
    provider = await ProviderProcess.start(commands)
    async with httpx.AsyncClient(trust_env=False) as client:
        await provider.change(down=True)
        assert (await client.get(provider.url)).status_code == 503
        await provider.change(down=False)
        assert (await client.get(provider.url)).json() == CUSTOMER
    assert await provider.calls() == 2


async def test_a_lean_provider_holds_back_one_answer_in_n_and_records_nothing():
    lean = LeanMode(Behaviour(slow_every=3, slow_ms=3_600_000))
    async with FakeProvider(lean=lean) as provider, httpx.AsyncClient(trust_env=False) as client:
        calls = [asyncio.create_task(client.get(provider.url, timeout=None)) for _ in range(6)]
        waiting = set(calls)
        while len(waiting) > 2 or lean.calls < 6:
            _, waiting = await asyncio.wait(waiting, timeout=0.02)
        await provider.cut()
        answers = await asyncio.gather(*calls, return_exceptions=True)
    assert sum(isinstance(answer, httpx.Response) for answer in answers) == 4
    assert provider.requests == []
