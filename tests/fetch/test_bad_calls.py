"""Odd answers, dead connections, certificates, proxies, 429s and callers that hang up."""

import asyncio
import json
import socket
import ssl

import pytest
import trustme

from adapters.providers.errors import classify
from harness.sockets import Relay
from tests.support.provider import FakeProvider, reply, reset
from tests.support.waiting import eventually


@pytest.fixture
def serving(start):
    return lambda source: start(["api"], providers={"CDS": source})


async def attempts(gateway, **labels):
    return await gateway.metric("crossdock_provider_attempts_total", **labels)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (reply(status=204), "it answered 204 with no content"),
        (reply({"initiatives": ["a", None]}), "its field initiatives[1] is not a String"),
        (reply({"accountId": 2**63}), "its field accountId is not a 64-bit integer"),
        (reply({"error": "backend down"}), "providers.CDS.select"),
        (reply({"programme": "x", "broken": True}), "providers.CDS.failWhen"),
    ],
)
async def test_one_odd_account_does_not_open_the_breaker(serving, cds, act, words):
    gateway = await serving(cds.settings(failWhen="broken"))
    cds.will(*[act] * 6, reply({}))
    for _ in range(6):
        failure = await gateway.failure()
        assert (failure["cause"], words in failure["message"]) == ("OTHERS", True)
    assert await gateway.failure() is None
    assert await attempts(gateway, reason="response_invalid") == 6


async def test_answers_that_are_not_json_do_open_it(serving, cds):
    gateway = await serving(cds.settings())
    cds.will(reply(b"<html>"))
    messages = [(await gateway.failure())["message"] for _ in range(6)]
    assert ["breaker is open" in message for message in messages] == [False] * 5 + [True]


async def test_after_a_pooled_connection_is_dropped_the_next_attempt_opens_one(serving, cds):
    gateway, together, old = await serving(cds.settings()), asyncio.Barrier(10), set()

    async def answer_once(reader, writer):
        if writer in old:
            return await reset(reader, writer)
        old.add(writer)
        await reply({}, wait_for=together.wait if len(old) <= 10 else None)(reader, writer)

    cds.will(answer_once)
    await asyncio.gather(*(gateway.fetch("CDS") for _ in range(10)))
    assert await gateway.failure() is None
    assert len(cds.requests) == 12


@pytest.mark.parametrize(
    ("charset", "body"),
    [
        ("ISO-8859-1", '{"programme": "é"}'.encode("latin-1")),
        ('"windows-1252"', '{"programme": "é"}'.encode("cp1252")),
        ("UTF-16", '{"programme": "é"}'.encode("utf-16")),
        *((name, '{"programme": "é"}'.encode()) for name in ("ISO-8859-1", "ascii", "x", "hex")),
    ],
)
async def test_charsets(serving, cds, charset, body):
    cds.will(reply(body, headers={"Content-Type": f"application/json; charset={charset}"}))
    assert (await (await serving(cds.settings())).fetch("CDS"))["CDS"]["value"] == {
        "programme": "é"
    }


@pytest.mark.parametrize(
    ("charset", "body", "expected"),
    [
        ("ISO-8859-1", '{"programme": "€"}'.encode("cp1252"), "€"),
        ("Windows-31J", '{"programme": "金"}'.encode("cp932"), "金"),
        ("UTF-8", '{"programme": "é"}'.encode("latin-1"), "was not UTF-8"),
        ("UTF-8", b" <html>", "but HTML or XML"),
    ],
)
async def test_other_charsets_and_bodies_that_fit_none(serving, cds, charset, body, expected):
    cds.will(reply(body, headers={"Content-Type": f"application/json; charset={charset}"}))
    assert expected in str(await (await serving(cds.settings())).fetch("CDS"))


async def test_a_408_a_long_header_a_corrupt_gzip_body_and_a_large_answer(serving, cds):
    gateway = await serving(cds.settings(maxResponseBytes=100))
    cds.will(reply(status=408), reply({}, headers={"Set-Cookie": "x" * 9000}))
    assert await gateway.failure() is None
    cds.will(reply(status=408))
    assert (await gateway.failure())["message"] == "CDS returned 408 for accountId 123456"
    cds.requests.clear()
    cds.will(reply(b"not gzip at all", headers={"Content-Encoding": "gzip"}))
    assert "could not be decompressed" in (await gateway.failure())["message"]
    assert (len(cds.requests), await attempts(gateway, reason="response_invalid")) == (1, 1)
    cds.will(reply({"programme": "x" * 100}))
    assert "larger than 100 bytes" in (await gateway.failure())["message"]


@pytest.mark.parametrize(
    ("name", "trusted", "asks_for_ours", "words"),
    [
        ("127.0.0.1", False, False, "its certificate is not from a trusted authority"),
        ("other.example", True, False, "its certificate is for another address"),
        ("127.0.0.1", True, True, "client certificate"),
    ],
)
async def test_certificates(serving, tmp_path, name, trusted, asks_for_ours, words):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    tls.verify_mode = ssl.CERT_REQUIRED if asks_for_ours else ssl.CERT_NONE
    async with FakeProvider(tls) as provider:
        files = {"tls": {"caFile": str(tmp_path / "ca.pem")}} if trusted else {}
        gateway = await serving(provider.settings(**files))
        message = (await gateway.failure())["message"]
    assert (words in message, "127.0.0.1" in message) == (True, False), message
    assert asks_for_ours or await attempts(gateway) == 1


def test_a_failed_lookup_is_named_whatever_wraps_it():
    wrapper = OSError("cannot connect to secret.example")
    wrapper.__cause__ = socket.gaierror(-2, "Name or service not known")
    error = classify(wrapper)
    assert (str(error), error.retryable) == ("the lookup of its host name failed", True)


class TunnellingProxy(Relay):
    refuses_with = None

    async def converse(self, reader, writer):
        self.asked = (await reader.readuntil(b"\r\n\r\n")).decode()
        writer.write(f"HTTP/1.1 {self.refuses_with or 200} X\r\n\r\n".encode())
        if not self.refuses_with:
            await super().converse(reader, writer)


async def test_a_proxy_carries_plain_and_tls_calls(start, cds, stack, tmp_path):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    secure = await stack.enter_async_context(FakeProvider(tls))
    proxy = await stack.enter_async_context(TunnellingProxy.to_port(secure.port))
    through = {"proxy": f"http://u:p@127.0.0.1:{proxy.port}"}
    providers = {
        "CDS": {**secure.settings(), "url": secure.url.replace("https", "http"), "proxy": cds.url},
        "CRO": secure.settings(tls={"caFile": str(tmp_path / "ca.pem")}, **through),
    }
    gateway = await start(["api"], providers=providers)
    proxy.refuses_with = 404
    failure = await gateway.failure("CRO")
    assert (failure["cause"], "its proxy refused" in failure["message"]) == ("OTHERS", True)
    proxy.refuses_with = None
    assert [await gateway.failure("CDS"), await gateway.failure("CRO")] == [None, None]
    assert cds.requests[0].target.startswith(f"http://127.0.0.1:{secure.port}")
    assert "Proxy-Authorization: Basic dTpw" in proxy.asked
    assert "proxy-authorization" not in secure.requests[0].headers


async def test_a_429_pauses_that_tenants_calls_for_at_most_the_cooldown(serving, start, cds):
    gateway = await serving(cds.settings(budgetMs=20_000))
    cds.will(reply(status=429, headers={"Retry-After": "60"}), reply({}))
    messages = [(await gateway.failure())["message"] for _ in range(21)]
    assert (len(cds.requests), await attempts(gateway, reason="rate_limited")) == (1, 21)
    assert "asked not to be called" in messages[-1]
    assert await gateway.failure(tenant="other") is None
    await gateway.data('mutation { resetProviderBreaker(providerName: "cds") { breakerState } }')
    assert await gateway.failure() is None

    brief = await serving(cds.settings(breaker={"openCooldownSeconds": 0.05}))
    cds.will(reply(status=429, headers={"Retry-After": "86400"}), reply({}))
    assert await brief.failure()

    async def recovered():
        return await brief.failure() is None

    await eventually(recovered)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/fetch", {"accountId": 1, "sources": ["CDS"]}),
        ("/graphql", {"query": "{ fetchSources(accountId: 1, sources: [CDS]) { __typename } }"}),
    ],
)
async def test_calls_of_callers_that_hang_up_are_cancelled(start, cds, logs, path, body):
    release = asyncio.Event()
    cds.will(reply({}, wait_for=release.wait))
    gateway = await start(["api"], providers={"CDS": cds.settings(maxConcurrency=1)})
    bulkhead = gateway.services.fetch._providers["CDS"].bulkhead
    first = asyncio.create_task(gateway.failure())
    await eventually(lambda: cds.requests)
    content = json.dumps(body)
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nce-id: x\r\nContent-Type: application/json"
    callers = [await asyncio.open_connection("127.0.0.1", gateway.base_url.port) for _ in range(20)]
    for _, writer in callers:
        writer.write(f"{head}\r\nContent-Length: {len(content)}\r\n\r\n{content}".encode())
    await eventually(lambda: bulkhead.queue_length == 20)
    for _, writer in callers:
        writer.close()
    await eventually(lambda: bulkhead.queue_length == 0)
    release.set()
    assert (await first, await gateway.failure(), len(cds.requests)) == (None, None, 2)
    assert [line for line in logs() if line["level"] == "error"] == []
