import asyncio

import pytest

from tests.support.provider import reply
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

SPENT = "CDS failed for accountId 123456: its quota is spent"
SET = """mutation($name: String! = "cds", $limit: Int) {
  setProviderQuota(providerName: $name, limit: $limit) { quota { limitCount usedCount } } }"""


def limited(cds, limit, breaker=None, **quota):
    quota = {"limit": limit, "windowSeconds": 366 * 86400, "timeoutMs": 20_000, **quota}
    return {"CDS": cds.settings(quota=quota, breaker=breaker or {})}


async def test_a_spent_quota_fails_fast_with_its_reason(start, cds, sql):
    gateway = await start(providers=limited(cds, 2))
    assert [await gateway.failure(), await gateway.failure()] == [None, None]
    assert await gateway.failure() == {"source": "CDS", "cause": "OTHERS", "message": SPENT}
    assert len(cds.requests) == 2
    reasons = "SELECT max(reason_code) FROM provider_execution_metrics"
    assert await eventually(lambda: sql.value(reasons)) == "quota_exhausted"
    quota = (await gateway.health())["quota"]
    assert (quota["limit_count"], quota["used_count"], quota["remaining_count"]) == (2, 2, 0)
    assert await sql.value("SELECT last_exhausted_at FROM provider_quota_states")


async def test_it_is_exact_when_gateways_race(start, cds):
    gateways = [await start(providers=limited(cds, 37)) for _ in range(3)]
    failures = await asyncio.gather(*(g.failure() for g in gateways for _ in range(40)))
    assert failures.count(None) == len(cds.requests) == 37


async def test_each_attempt_uses_a_unit_and_a_call_that_the_breaker_refuses_none(start, cds):
    cds.will(reply(status=500))
    gateway = await start(providers=limited(cds, 10, breaker={"failureThreshold": 1}))
    for _ in range(3):
        await gateway.fetch("CDS")
    assert (await gateway.health())["quota"]["used_count"] == len(cds.requests) == 3


@pytest.mark.parametrize(("scope", "shared"), [("tenant", False), ("provider", True)])
async def test_its_scope_decides_whether_tenants_share_it(start, cds, scope, shared):
    gateway = await start(providers=limited(cds, 1, scope=scope))
    await gateway.fetch("CDS", tenant="a")
    assert (await gateway.health(tenant="b"))["quota"]["used_count"] == shared
    assert bool(await gateway.failure(tenant="b")) is shared


async def test_a_new_window_starts_afresh(start, cds, sql):
    gateway = await start(providers=limited(cds, 1))
    await gateway.fetch("CDS")
    await sql.run("UPDATE provider_quota_states SET window_start = window_start - interval '366 d'")
    assert await gateway.failure() is None


@pytest.mark.parametrize("outage", ["refusing", "silent"])
@pytest.mark.parametrize("choice", ["allow", "refuse"])
async def test_on_unavailable_decides_when_it_cannot_be_read(
    start, stack, cds, cro, database_url, choice, outage
):
    relay = await stack.enter_async_context(DatabaseRelay(database_url))
    providers = {**limited(cds, 5, onUnavailable=choice, timeoutMs=50), "CRO": cro.settings()}
    gateway = await start(database={"url": relay.url}, providers=providers)
    if outage == "silent":
        relay.flowing.clear()
    else:
        await relay.cut()
    results = await gateway.fetch("CDS", "CRO")
    relay.flowing.set()
    assert results["CRO"]["failure"] is None
    unchecked = await gateway.metric("crossdock_provider_quota_unchecked_total")
    if choice == "allow":
        assert (results["CDS"]["failure"], unchecked) == (None, 1)
    else:
        assert "quota could not be read" in results["CDS"]["failure"]["message"]
        assert (cds.requests, unchecked) == ([], 0)


async def test_an_override_reaches_every_gateway_and_can_be_removed(start, cds):
    here, there = [await start(providers={"CDS": cds.settings()}) for _ in range(2)]
    assert await here.data(SET, limit=0) == {"quota": {"limitCount": 0, "usedCount": 0}}
    assert (await here.failure())["message"] == SPENT
    assert (await eventually(there.failure))["message"] == SPENT
    assert await here.failure(tenant="other") is None
    assert await here.data(SET, limit=None) == {"quota": None}
    assert await here.failure() is None


async def test_lowering_a_quota_below_what_is_used_leaves_nothing(start, cds):
    gateway = await start(providers=limited(cds, 5))
    for _ in range(3):
        await gateway.fetch("CDS")
    assert await gateway.data(SET, limit=1) == {"quota": {"limitCount": 1, "usedCount": 3}}
    assert (await gateway.failure())["message"] == SPENT


async def test_a_bad_override_names_the_cause(start, cds):
    gateway = await start(providers={"CDS": cds.settings()})
    assert (await gateway.error(SET, limit=-1))[1].startswith("limit must be from 0")
    assert await gateway.error(SET, name="cdz", limit=1) == (
        "NOT_FOUND",
        "No such provider. The providers are: cds (customer_data)",
    )
