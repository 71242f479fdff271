import asyncio

from domain.providers.breakers import BreakerRegistry
from domain.providers.models import ProviderKey
from domain.resilience.settings import BreakerSettings
from tests.support.gateway import open_test_gateway
from tests.support.provider import reply
from tests.support.waiting import eventually

OPEN = "CDS failed for accountId 123456: its circuit breaker is open"
RESET = 'mutation { resetProviderBreaker(providerName: "cds") { breakerState } }'


def touchy(cds, **breaker):
    cds.will(reply(status=500))
    return {"CDS": cds.settings(breaker={"failureThreshold": 1, **breaker})}


async def in_state(gateway, state):
    async def check():
        return (await gateway.health())["breaker_state"] == state

    await eventually(check)


async def test_it_fails_fast_while_open_and_recovers_through_one_probe(start, cds):
    gateway = await start(providers=touchy(cds, openCooldownSeconds=1.5))
    await gateway.fetch("CDS")
    assert (await gateway.failure())["message"] == OPEN
    assert len(cds.requests) == 3

    release = asyncio.Event()
    cds.will(reply({}, wait_for=release.wait))
    await in_state(gateway, "half_open")
    racers = [asyncio.create_task(gateway.failure()) for _ in range(10)]
    await eventually(lambda: sum(racer.done() for racer in racers) == 9)
    release.set()
    assert (await asyncio.gather(*racers)).count(None) == 1
    assert len(cds.requests) == 4
    assert await gateway.failure() is None
    await in_state(gateway, "closed")


async def test_a_probe_is_one_attempt(start, cds):
    gateway = await start(providers=touchy(cds, openCooldownSeconds=0.05))
    await gateway.fetch("CDS")
    await in_state(gateway, "half_open")
    await gateway.fetch("CDS")
    assert len(cds.requests) == 3 + 1


async def test_each_tenant_has_its_own(start, cds):
    gateway = await start(providers=touchy(cds))
    await gateway.fetch("CDS", tenant="a")
    cds.will(reply({}))
    assert (await gateway.failure(tenant="a"))["message"] == OPEN
    assert await gateway.failure(tenant="b") is None


async def test_a_restart_keeps_the_cooldown(start, cds, database_url):
    providers = touchy(cds, openCooldownSeconds=600)
    async with open_test_gateway(
        {"database": {"url": database_url}, "providers": providers}
    ) as old:
        await old.fetch("CDS")
    gateway = await start(providers=providers)
    assert (await gateway.failure())["message"] == OPEN
    await in_state(gateway, "open")


async def test_health_shows_the_worst_process_and_a_reset_reaches_all(start, cds):
    providers = touchy(cds, openCooldownSeconds=600)
    tripped, other = await start(providers=providers), await start(providers=providers)
    await tripped.fetch("CDS")
    cds.will(reply({}))
    assert await other.failure() is None
    await in_state(other, "open")

    await other.data(RESET)

    async def works():
        return await tripped.failure() is None

    await eventually(works)
    await in_state(other, "closed")


async def test_a_dead_processs_breaker_leaves_health(start, cds, sql):
    gateway = await start(providers={"CDS": cds.settings()})
    assert await gateway.data(RESET) == {"breakerState": "CLOSED"}
    await sql.run(
        """INSERT INTO provider_open_breakers (tenant_id, provider_name, capability, process_id,
            open_until, seen_at)
        VALUES ('default', 'cds', 'customer_data', gen_random_uuid(), now() + '1 hour', now())"""
    )
    await in_state(gateway, "open")
    await sql.run("UPDATE provider_open_breakers SET seen_at = now() - interval '1 minute'")
    assert (await gateway.health())["breaker_state"] == "closed"


def test_the_least_recently_used_go_when_there_are_too_many_tenants():
    breakers = BreakerRegistry(store=None, capacity=10)
    busy = breakers.get(ProviderKey("busy", "cds", "c"), BreakerSettings())
    for tenant in range(100):
        breakers.get(ProviderKey(str(tenant), "cds", "c"), BreakerSettings())
        assert breakers.get(ProviderKey("busy", "cds", "c"), BreakerSettings()) is busy
    assert len(breakers) == 10
