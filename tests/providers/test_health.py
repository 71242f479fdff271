from datetime import timedelta

from persistence.providers.store import PostgresProviderStore
from tests.support.gateway import open_test_gateway
from tests.support.provider import reply
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

ROWS = "SELECT count(*) FROM provider_execution_metrics"


async def written(sql, count):
    await eventually(lambda: sql.value(f"SELECT ({ROWS}) = {count}"))


async def test_a_provider_that_was_never_called_is_listed(start, cds):
    gateway = await start(providers={"CDS": cds.settings()})
    health = await gateway.health()
    assert {name: value for name, value in health.items() if value is not None} == {
        "provider_name": "cds",
        "capability": "customer_data",
        "breaker_state": "closed",
    }


async def test_it_sums_all_gateways_and_keeps_the_last_success(start, cds, sql):
    one, two = [await start(providers={"CDS": cds.settings()}) for _ in range(2)]
    for _ in range(3):
        await one.fetch("CDS")
    await written(sql, 3)
    cds.will(reply(status=401))
    await two.fetch("CDS")
    await two.fetch("CDS", tenant="other")
    await written(sql, 5)
    health = await one.health()
    assert (health["success_rate_1h"], health["last_error_code"]) == (0.75, "auth_failed")
    assert health["last_success_at"] < health["last_error_at"]
    in_graphql = await two.data("{ providerHealth { providers { successRate1h p95LatencyMs1h } } }")
    assert in_graphql["providers"] == [
        {"successRate1h": 0.75, "p95LatencyMs1h": health["p95_latency_ms_1h"]}
    ]


async def test_it_reads_only_the_last_hours_sums_and_never_the_attempts(start, cds, sql):
    gateway = await start(providers={"CDS": cds.settings()})
    await gateway.fetch("CDS")
    await written(sql, 1)
    await sql.run("DELETE FROM provider_execution_metrics")
    assert (await gateway.health())["success_rate_1h"] == 1
    await sql.run("UPDATE provider_health_minutes SET minute = minute - interval '61 minutes'")
    assert (await gateway.health())["success_rate_1h"] is None


async def test_waiting_attempts_and_the_snapshot_are_written_at_shutdown(cds, sql):
    settings = {"providers": {"CDS": cds.settings()}, "telemetry": {"flushIntervalMs": 3_600_000}}
    async with open_test_gateway({"database": {"url": sql.url}, **settings}) as gateway:
        await gateway.fetch("CDS")
        assert await sql.value(ROWS) == 0
    assert await sql.value(ROWS) == 1
    assert await sql.value("SELECT success_rate_1h FROM provider_health_states") == 1


async def test_fetch_outlives_the_database_and_only_the_overflow_is_dropped(start, stack, cds, sql):
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    gateway = await start(
        database={"url": relay.url},
        providers={"CDS": cds.settings()},
        telemetry={"flushIntervalMs": 20, "maxBuffered": 5},
    )
    await relay.cut()
    assert [await gateway.failure() for _ in range(8)] == [None] * 8
    assert await gateway.metric("crossdock_provider_telemetry_dropped_total") == 3
    paths = ("/healthz", "/readyz", "/api/v1/provider-health/summary")
    assert [(await gateway.get(path)).status_code for path in paths] == [200, 503, 503]
    await relay.open()
    await written(sql, 5)
    assert (await gateway.get("/readyz")).status_code == 200


async def test_old_attempts_expire(start, cds, sql):
    gateway = await start(providers={"CDS": cds.settings()})
    for name in ("old", "new"):
        await gateway.fetch("CDS", request_id=name)
    await written(sql, 2)
    await sql.run(
        "UPDATE provider_execution_metrics SET created_at = now() - interval '8 days' WHERE id = 1"
    )
    await PostgresProviderStore(gateway.process.database).expire(timedelta(days=7))
    assert await sql.column("SELECT correlation_id FROM provider_execution_metrics") == ["new"]


async def test_attempts_can_be_searched_within_the_tenant(start, cds, cro, sql):
    cds.will(reply(status=503), reply({}))
    gateway = await start(providers={"CDS": cds.settings(), "CRO": cro.settings()})
    await gateway.fetch("CDS", request_id="a")
    await gateway.fetch("CRO", request_id="b")
    await gateway.fetch("CRO", request_id="b", tenant="other")
    await written(sql, 4)

    async def found(where):
        query = f"{{ providerExecutions({where}) {{ nodes {{ providerName outcome }} }} }}"
        return [tuple(node.values()) for node in (await gateway.data(query))["nodes"]]

    assert await found('correlationId: "a"') == [("cds", "SUCCESS"), ("cds", "RETRY")]
    assert await found('providerName: "cro"') == [("cro", "SUCCESS")]
    assert await found("outcome: RETRY") == [("cds", "RETRY")]
    assert await found('correlationId: "\' OR true --"') == []
    nul = '{ providerExecutions(correlationId: "\\u0000") { totalCount } }'
    assert (await gateway.error(nul))[0] == "BAD_USER_INPUT"


async def test_a_subscriber_hears_of_a_breaker_in_another_gateway(start, cds, monkeypatch):
    monkeypatch.setattr(
        "domain.concurrency.signals.POLL_SECONDS", 3600
    )  # so that only NOTIFY can wake it
    cds.will(reply(status=500))
    providers = {"CDS": cds.settings(breaker={"failureThreshold": 1})}
    watched, busy = await start(providers=providers), await start(providers=providers)
    query = "subscription { providerHealthChanged { tenantId providers { breakerState } } }"
    async with watched.subscribe(query, {"X-Tenant-Id": "a"}) as socket:
        assert await socket.event() == {"tenantId": "a", "providers": [{"breakerState": "CLOSED"}]}
        await busy.fetch("CDS", tenant="a")
        for _ in range(4):  # each of the three attempts may be reported first
            if (state := (await socket.event())["providers"][0]["breakerState"]) == "OPEN":
                break
        assert state == "OPEN"
