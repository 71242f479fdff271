"""The Java policies under Quarkus, against a live gateway with HTTP providers."""

import asyncio
import json
from unittest.mock import ANY

import pytest

from tests.support.access import key
from tests.support.provider import FakeProvider, hang, raw, reply, reset
from tests.support.sockets import Relay
from tests.support.waiting import eventually

CDS = {"accountId": 123456, "programme": "Gaming", "initiatives": ["free-bet"]}
CRO = {"accountId": 123456, "localeCode": "en-GB", "countryCode": "GB", "jurisdictionalCode": "UK"}
EXCEPTIONS = {
    "bf": "BfDecisionException",
    "pp": "PpDecisionException",
    "prc": "PrcDecisionException",
}


@pytest.fixture
async def experiments():
    async with FakeProvider() as provider:
        yield provider


@pytest.fixture
def connect(start, stack, cds, cro, experiments):
    """Start a gateway where the service looks for one."""

    async def connect(service, **settings):
        cds.will(reply(CDS))
        cro.will(reply(CRO))
        providers = {
            "CDS": cds.settings(),
            "CRO": cro.settings(),
            "EXPERIMENT": experiments.settings("/{experimentId}/{accountId}"),
        }
        gateway = await start(**{"providers": providers, **settings})
        relay = Relay.to_port(gateway.base_url.port)
        relay.port = service.gateway_port
        await stack.enter_async_context(relay)
        return gateway

    return connect


@pytest.fixture
async def broken_gateway(service):
    """A real gateway never gives the answers that this one is told to."""
    server = FakeProvider()
    server.port = service.gateway_port
    async with server:
        yield server


def answer(body, status=200):
    return reply(body, status, {"Content-Type": "application/json"})


def failed(policy, cause, source=None, message=ANY):
    thrown = {"thrown": EXCEPTIONS[policy], "cause": cause, "message": message}
    return {**thrown, "source": source} if source else thrown


async def test_bf_merges_two_sources_that_are_fetched_in_parallel(service, connect, cds, cro):
    await connect(service)
    both = asyncio.Barrier(2)
    cds.will(reply(CDS, wait_for=both.wait))
    cro.will(reply(CRO, wait_for=both.wait))
    assert await service.decide("bf") == CRO | CDS


async def test_bf_passes_over_an_unknown_account_and_fails_on_a_timeout(service, connect, cds, cro):
    slow = cro.settings(timeoutMs=300, retry={"maxAttempts": 1})
    await connect(service, providers={"CDS": cds.settings(), "CRO": slow})
    cds.will(reply(status=404))
    cro.will(hang)
    message = "Timed out calling CRO for accountId 123456"
    assert await service.decide("bf") == failed("bf", "TIMEOUT", "CRO", message)
    assert "No CDS data found for accountId 123456 request-id=order-17" in service.log.read_text()


async def test_bf_keeps_what_the_other_source_knows(service, connect, cds):
    await connect(service)
    cds.will(reply(status=404))
    assert await service.decide("bf") == CRO


async def test_bf_experiments(service, connect, cds, experiments):
    await connect(service)
    variant = {"id": "bf-reward-v2", "variant": "treatment"}
    experiments.will(reply(variant), reply(status=404))
    assert await service.decide("experiment", name="bf-reward-v2") == variant
    assert await service.decide("experiment", name="bf-reward-v2") is None
    refused = await service.decide("experiment", name=" ")
    assert refused == failed("bf", "OTHERS")
    assert refused["message"].startswith("The gateway returned 400: experimentId")
    assert [each.target for each in experiments.requests] == ["/bf-reward-v2/123456"] * 2
    assert cds.requests == []


@pytest.mark.parametrize("policy", ["pp", "prc"])
async def test_pp_and_prc_ask_only_for_cds(service, connect, cds, cro, policy):
    await connect(service)
    assert await service.decide(policy) == CDS
    cds.will(reply(status=404))
    assert await service.decide(policy) == ({"initiatives": []} if policy == "prc" else {})
    cds.will(reply(status=503))
    message = "CDS returned 503 for accountId 123456"
    assert await service.decide(policy) == failed(policy, "OTHERS", "CDS", message)
    assert cro.requests == []


@pytest.mark.parametrize("policy", EXCEPTIONS)
@pytest.mark.parametrize(
    ("given", "sent"), [("ce-1", "ce-1"), ("é 1\r\nX: y", "%C3%A9%201%0D%0AX:%20y")]
)
async def test_the_events_id_is_passed_on_and_logged(
    service, connect, cds, logs, policy, given, sent
):
    await connect(service)
    await service.decide(policy, id=f"{policy}{given}")
    assert cds.requests[0].headers["ce-id"] == policy + sent
    assert await eventually(lambda: any(line.get("request-id") == policy + sent for line in logs()))
    sources = "CDS, CRO" if policy == "bf" else "CDS"
    line = f"INFO [{policy}{sent}] Fetching [{sources}] request-id={policy}{sent}"
    assert line in service.log.read_text().splitlines()


@pytest.mark.parametrize("policy", EXCEPTIONS)
async def test_the_largest_account(service, connect, cds, cro, policy):
    await connect(service)
    largest = 2**63 - 1
    for provider in (cds, cro):
        provider.will(reply({"accountId": largest}))
    assert (await service.decide(policy, largest))["accountId"] == largest
    assert cds.requests[0].target == f"/accounts/{largest}"


async def test_a_cached_answer_with_its_age(service, connect, cds):
    await connect(service, providers={"CDS": cds.settings(cache={"ttlSeconds": 60})})
    assert [await service.decide("pp") for _ in range(2)] == [CDS, CDS]
    assert len(cds.requests) == 1


async def test_a_key_a_tenant_and_the_services_own_json_settings(
    service, service_with_a_key, connect
):
    auth = {"apiKeys": [key("secret", ["fetch"], ["acme"])]}
    await connect(service_with_a_key, auth=auth)
    assert await service_with_a_key.decide("pp") == {**CDS, "accountId": "123456"}
    await connect(service, auth=auth)
    assert (await service.decide("pp"))["message"].startswith("The gateway returned 401")
    assert "secret" not in service_with_a_key.log.read_text()


async def test_the_manuals_service(service, connect):
    await connect(service)
    response = await service.get("/rewards/123456", headers={"ce-id": "order-17"})
    assert (response.status_code, response.text) == (200, "Gaming")


async def test_a_missing_id_is_named(service, connect):
    await connect(service)
    assert "The ce-id header is required" in (await service.get("/pp", account=1)).json()["message"]


async def test_what_is_sent_is_the_contracts_request(service, broken_gateway):
    await service.decide("bf")
    (request,) = broken_gateway.requests
    assert (request.method, request.target) == ("POST", "/v1/data-provider/fetch")
    assert json.loads(request.body) == {"accountId": 123456, "sources": ["CDS", "CRO"]}
    assert not {"message-id", "x-tenant-id", "authorization"} & set(request.headers)


async def test_an_answer_that_stops_halfway_is_not_waited_for(service, broken_gateway):
    async def stop_halfway(reader, writer):
        writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{")
        await reader.read()

    broken_gateway.will(stop_halfway)
    assert await service.decide("pp") == failed("pp", "OTHERS")


async def test_a_gateway_that_does_not_answer(service, broken_gateway):
    broken_gateway.will(hang)
    assert await asyncio.gather(*map(service.decide, EXCEPTIONS)) == [
        failed(policy, "TIMEOUT", message="Timed out calling the gateway") for policy in EXCEPTIONS
    ]


@pytest.mark.parametrize("policy", EXCEPTIONS)
async def test_a_refused_connection(service, policy):
    assert await service.decide(policy) == failed(policy, "OTHERS")


@pytest.mark.parametrize("policy", EXCEPTIONS)
@pytest.mark.parametrize(
    ("action", "message"),
    [
        (answer({"message": "Broken", "new": 1}, 500), "The gateway returned 500: Broken"),
        (reply(b"<h1>Away</h1>", 502, {"Content-Type": "text/html"}), "The gateway returned 502"),
        (reply(status=503), "The gateway returned 503"),
        (reply(status=302, headers={"Location": "/login"}), ANY),
        (reply(b"<h1>Sign in</h1>", 200, {"Content-Type": "text/html"}), ANY),
        (answer(b'{"results": '), ANY),
        (answer({}), ANY),
        (raw(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"), ANY),
        (reset, ANY),
    ],
)
async def test_a_gateway_that_fails(service, broken_gateway, policy, action, message):
    broken_gateway.will(action)
    assert await service.decide(policy) == failed(policy, "OTHERS", message=message)


@pytest.mark.parametrize("policy", [*EXCEPTIONS, "experiment"])
@pytest.mark.parametrize("result", [{"value": None, "failure": None}, {}, None])
async def test_a_source_with_neither_value_nor_failure(service, broken_gateway, policy, result):
    broken_gateway.will(answer({"results": {"CDS": result, "EXPERIMENT": result}}))
    thrown = await service.decide(policy, name="a")
    expected = EXCEPTIONS[policy] if policy == "prc" else "IllegalStateException"
    assert (thrown["thrown"], "neither value nor failure" in thrown["message"]) == (expected, True)


@pytest.mark.parametrize("policy", EXCEPTIONS)
async def test_fields_sources_and_causes_that_are_new(service, broken_gateway, policy):
    def result(value):
        return {"value": {**value, "tier": {"a": 1}}, "failure": None, "ageSeconds": 1.5, "new": []}

    results = {"CDS": result(CDS), "CRO": result(CRO), "LOYALTY": result({})}
    broken_gateway.will(answer({"results": results, "warnings": ["new"]}))
    assert await service.decide(policy) == (CRO | CDS if policy == "bf" else CDS)

    failure = {"source": "LOYALTY", "cause": "THROTTLED", "message": "Later", "retryAfter": 3}
    broken_gateway.will(answer({"results": {**results, "CDS": {"failure": failure}}}))
    assert await service.decide(policy) == failed(policy, "OTHERS", "CDS", "Later")
