"""From the policy, through a live gateway, to HTTP providers; each with both kinds of call."""

import asyncio
import logging
import pickle

import pytest
from crossdock_client import (
    BfDecisionException,
    BfPolicy,
    CdsResponse,
    CustomerData,
    ExperimentData,
    IllegalStateException,
    PpDecisionException,
    PpPolicy,
    PrcDecisionException,
    PrcPolicy,
    connect,
)

from tests.support.access import key
from tests.support.provider import FakeProvider, hang, reply

ACCOUNT = 123456
CDS = {"accountId": ACCOUNT, "programme": "Gaming", "initiatives": ["free-bet"]}
CRO = {"accountId": ACCOUNT, "localeCode": "en-GB", "countryCode": "GB", "jurisdictionalCode": "UK"}
EXCEPTIONS = {
    BfPolicy: BfDecisionException,
    PpPolicy: PpDecisionException,
    PrcPolicy: PrcDecisionException,
}
every_policy = pytest.mark.parametrize("policy", EXCEPTIONS)


@pytest.fixture(params=["sync", "async"])
def ask(request):
    async def ask(url, policy, *more, method="customer", ce_id="order-17", **options):
        client = connect(url, **{"timeout": 30, **options})
        if request.param == "async":
            async with client:
                return await getattr(policy(client), f"{method}_async")(ACCOUNT, *more, ce_id=ce_id)
        with client:
            call = getattr(policy(client), method)
            return await asyncio.to_thread(call, ACCOUNT, *more, ce_id=ce_id)

    return ask


@pytest.fixture
async def url(start, cds, cro):
    cds.will(reply(CDS))
    cro.will(reply(CRO))
    providers = {
        "CDS": cds.settings(),
        "CRO": cro.settings(),
        "EXPERIMENT": cro.settings("/{experimentId}/{accountId}"),
    }
    return (await start(["api"], providers=providers)).url


@pytest.fixture
async def impostor():
    """In the gateway's place, for answers that the gateway never gives."""
    async with FakeProvider() as server:
        yield server


async def test_bf_merges_its_sources_and_passes_the_ce_id_on(ask, url, cds, cro, logs, caplog):
    caplog.set_level(logging.INFO, "crossdock_client")
    cds.will(reply({**CDS, "countryCode": "not CDS's to say"}))
    cro.will(reply({**CRO, "programme": "not CRO's to say"}))
    assert (await ask(url, BfPolicy)).to_dict() == {**CDS, **CRO}
    assert [r.headers["ce-id"] for r in cds.requests + cro.requests] == ["order-17"] * 2
    assert {line["request-id"] for line in logs() if "request-id" in line} == {"order-17"}
    assert [vars(record)["request-id"] for record in caplog.records] == ["order-17"]

    cds.will(reply(status=404))
    assert (await ask(url, BfPolicy)).to_dict() == CRO
    cro.will(reply(status=404))
    assert await ask(url, BfPolicy) == CustomerData()


async def test_bf_fails_on_a_cro_timeout_though_cds_only_lacks_the_account(ask, start, cds, cro):
    cds.will(reply(status=404))
    cro.will(hang)
    providers = {"CDS": cds.settings(), "CRO": cro.settings(timeoutMs=20)}
    gateway = await start(["api"], providers=providers)
    with pytest.raises(BfDecisionException, match="Timed out calling CRO") as raised:
        await ask(gateway.url, BfPolicy)
    carried = pickle.loads(pickle.dumps(raised.value))
    assert (carried.cause, carried.source) == ("TIMEOUT", "CRO")


async def test_bf_experiments(ask, url, cds, cro):
    cro.will(reply({"id": "bf-reward-v2", "variant": "treatment"}), reply(status=404))
    found = await ask(url, BfPolicy, "bf-reward-v2", method="experiment")
    assert found == ExperimentData("bf-reward-v2", "treatment")
    assert await ask(url, BfPolicy, "bf-reward-v2", method="experiment") is None
    with pytest.raises(BfDecisionException, match="returned 400: experimentId"):
        await ask(url, BfPolicy, " ", method="experiment")
    assert [r.target for r in cds.requests + cro.requests] == ["/bf-reward-v2/123456"] * 2


@pytest.mark.parametrize(
    ("policy", "found", "empty"),
    [
        (PpPolicy, CustomerData.from_dict(CDS), CustomerData()),
        (PrcPolicy, CdsResponse(ACCOUNT, "Gaming", ("free-bet",)), CdsResponse.empty()),
    ],
)
async def test_pp_and_prc_ask_only_cds(ask, url, cds, cro, policy, found, empty):
    cds.will(reply(CDS), reply(status=404), reply(status=503))
    assert await ask(url, policy) == found
    assert await ask(url, policy) == empty
    with pytest.raises(EXCEPTIONS[policy], match="CDS returned 503 for accountId 123456") as raised:
        await ask(url, policy)
    assert (raised.value.cause, raised.value.source) == ("OTHERS", "CDS")
    assert {r.headers["ce-id"] for r in cds.requests} == {"order-17"}
    assert cro.requests == []


@every_policy
async def test_a_source_with_neither_value_nor_failure(ask, impostor, policy):
    expected = PrcDecisionException if policy is PrcPolicy else IllegalStateException
    for results in ({"CDS": {"value": None, "failure": None}}, {"CDS": {}}, {}):
        impostor.will(reply({"results": results}))
        with pytest.raises(expected, match="CDS has neither value nor failure"):
            await ask(impostor.url, policy)


@every_policy
async def test_a_gateway_that_fails(ask, impostor, policy, caplog):
    newer = {"results": {"CDS": {"failure": {"source": "CDS", "cause": "NEW", "message": "m"}}}}
    for act, message in [
        (reply({"message": "Unexpected"}, 500), "returned 500: Unexpected"),
        (reply(b"<h1>Bad gateway</h1>", 502), "returned 502"),
        (reply(b"<h1>Unavailable</h1>", 503), "not in the contract's form"),
        (reply([1]), "not in the contract's form"),
        (reply(newer), "CDS failed"),
    ]:
        impostor.will(act)
        with pytest.raises(EXCEPTIONS[policy], match=message):
            await ask(impostor.url, policy)
    assert [vars(record)["request-id"] for record in caplog.records] == ["order-17"] * 5

    impostor.will(hang)
    with pytest.raises(EXCEPTIONS[policy], match="Timed out calling the gateway") as raised:
        await ask(impostor.url, policy, timeout=0.05)
    assert (raised.value.cause, raised.value.source) == ("TIMEOUT", None)


@every_policy
async def test_a_gateway_that_is_down(ask, url, stack, policy):
    await stack.aclose()
    with pytest.raises(EXCEPTIONS[policy], match="ConnectError"):
        await ask(url, policy)


async def test_a_key_a_tenant_and_an_id_that_no_header_could_hold(ask, start, cds):
    keys = [key("pp", ["fetch"], ["acme"])]
    gateway = await start(["api"], providers={"CDS": cds.settings()}, auth={"apiKeys": keys})
    await ask(gateway.url, PpPolicy, token="pp", tenant="acme", ce_id="é\r\nX: 1")
    assert cds.requests[0].headers["ce-id"] == "%C3%A9%0D%0AX:%201"
    with pytest.raises(PpDecisionException, match="returned 403"):
        await ask(gateway.url, PpPolicy, token="pp", tenant="other")
