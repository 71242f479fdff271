"""What callers and operators see of the cache and of hedging, through a real gateway."""

from tests.support.provider import hang, reply
from tests.support.waiting import eventually

QUERY = "{ fetchSources(accountId: 123456, sources: [CDS]) { cds { ageSeconds } } }"


async def test_only_a_result_from_the_cache_has_an_age(start, cds):
    source = cds.settings("/{accountId}/{parameters.brand}", cache={"ttlSeconds": 3600})
    gateway = await start(["api"], providers={"CDS": source})

    async def fetch(brand="a", **options):
        return (await gateway.fetch("CDS", parameters={"brand": brand}, **options))["CDS"]

    fresh, cached = await fetch(), await fetch(request_id="another")
    assert cached.pop("ageSeconds") >= 0
    assert fresh == cached == {"value": {"programme": "Gaming"}, "failure": None}
    cds.will(reply(status=404))
    assert ["ageSeconds" in await fetch(**each) for each in ({"brand": "b"}, {"tenant": "t"})] == [
        False,
        False,
    ]
    missing = await fetch("b")
    assert (missing["failure"]["cause"], "ageSeconds" in missing) == ("ACCOUNT_ID_NOT_FOUND", True)
    assert len(cds.requests) == 3


async def test_a_stale_value_serves_while_health_shows_the_outage(start, cds):
    source = cds.settings(cache={"ttlSeconds": 0, "staleIfErrorSeconds": 3600})
    gateway = await start(["api"], providers={"CDS": source})
    assert await gateway.data(QUERY) == {"cds": {"ageSeconds": None}}
    cds.will(reply(status=503))
    assert (await gateway.data(QUERY))["cds"]["ageSeconds"] >= 0
    assert (await gateway.fetch("CDS"))["CDS"]["value"] == {"programme": "Gaming"}
    assert await gateway.metric("crossdock_provider_saved_calls_total", by="stale") == 2

    async def last_error():
        return (await gateway.health())["last_error_code"]

    assert await eventually(last_error) == "dependency_unavailable"


async def test_a_cancelled_hedge_counts_in_the_quota_and_the_history_but_not_in_health(start, cds):
    source = cds.settings(hedge={"afterMs": 200}, quota={"limit": 9, "timeoutMs": 20_000})
    gateway = await start(["api"], providers={"CDS": source})
    cds.will(hang, reply({}))
    assert await gateway.failure() is None

    async def reasons():
        page = await gateway.data("{ providerExecutions { nodes { reasonCode } } }")
        found = {node["reasonCode"] for node in page["nodes"]}
        return found if len(found) == 2 else None

    assert await eventually(reasons) == {None, "cancelled"}
    health = await gateway.health()
    assert (health["success_rate_1h"], health["last_error_code"]) == (1, None)
    assert health["quota"]["used_count"] == 2
