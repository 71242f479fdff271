"""Retries, outcomes and the bulkhead, through a gateway and a provider on real sockets."""

import asyncio

import pytest

from crossdock import ProviderBase, ProviderExecutionContext
from crossdock.composition import open_process, start_providers
from crossdock.settings import Settings
from domain.access.caller import Caller
from domain.concurrency.background import cancel_and_wait
from tests.support.provider import hang, raw, reply
from tests.support.waiting import eventually


async def attempts(sql, count, columns="outcome, reason_code, http_status"):
    async def written():
        rows = await sql.rows(f"SELECT {columns} FROM provider_execution_metrics ORDER BY id")
        return [tuple(row.values()) for row in rows] if len(rows) >= count else None

    return await eventually(written)


@pytest.mark.parametrize(
    ("act", "reason", "status", "calls", "trips"),
    [
        (reply(status=401), "auth_failed", 401, 1, False),
        (reply(status=403), "auth_failed", 403, 1, False),
        (reply(status=429), "rate_limited", 429, 3, False),
        (reply(status=400), "bad_request", 400, 1, False),
        (reply(status=500), "dependency_unavailable", 500, 3, True),
        (reply(status=302, headers={"Location": "/other"}), "response_invalid", 302, 1, True),
        (reply(b"<html>"), "response_invalid", 200, 1, True),
        (reply({"initiatives": "one"}), "response_invalid", 200, 1, False),
        (reply({"programme": "x" * 1024 * 1024}), "response_invalid", 200, 1, True),
        (raw(b""), "connection_error", None, 3, True),
        (hang, "timeout", None, 3, True),
    ],
)
async def test_each_outcome_has_its_reason_its_retries_and_its_effect_on_the_breaker(
    start, cds, sql, act, reason, status, calls, trips
):
    cds.will(act)
    timeout = 100 if act is hang else 20_000
    policy = cds.settings(timeoutMs=timeout, breaker={"failureThreshold": 2})
    gateway = await start(providers={"CDS": policy})
    await gateway.fetch("CDS")
    expected = [("retry", reason, status)] * (calls - 1) + [("failed", reason, status)]
    assert await attempts(sql, calls) == expected
    # Three failed attempts were one failure, so the second call is still sent.
    assert "breaker" not in (await gateway.failure())["message"]
    assert ("circuit breaker is open" in (await gateway.failure())["message"]) is trips


async def test_404_is_a_healthy_answer(start, cds, sql):
    cds.will(reply(status=404))
    gateway = await start(providers={"CDS": cds.settings(breaker={"failureThreshold": 1})})
    for _ in range(2):
        assert (await gateway.failure())["cause"] == "ACCOUNT_ID_NOT_FOUND"
    assert await attempts(sql, 2) == [("success", None, 404)] * 2
    assert len(cds.requests) == 2


async def test_a_dropped_keep_alive_connection_is_retried_by_one_layer_only(start, cds, sql):
    cds.will(reply({}), raw(b""), reply({}))
    gateway = await start(providers={"CDS": cds.settings()})
    assert [await gateway.failure(), await gateway.failure()] == [None, None]
    assert await attempts(sql, 3, "outcome, reason_code, attempt_number") == [
        ("success", None, 1),
        ("retry", "connection_error", 1),
        ("success", None, 2),
    ]
    assert len(cds.requests) == 3


async def test_retry_after_past_the_budget_fails_without_waiting(start, cds):
    cds.will(reply(status=429, headers={"Retry-After": "3600"}))
    gateway = await start(providers={"CDS": cds.settings()})
    assert (await gateway.failure())["message"] == "CDS returned 429 for accountId 123456"
    assert len(cds.requests) == 1


async def test_the_budget_ends_an_attempt_whose_own_timeout_is_longer(start, cds):
    cds.will(hang)
    gateway = await start(providers={"CDS": cds.settings(timeoutMs=3_600_000, budgetMs=200)})
    assert (await gateway.failure())["cause"] == "TIMEOUT"


async def test_calls_queue_at_the_bulkhead_then_are_refused_and_others_go_on(start, cds, cro):
    release = asyncio.Event()
    cds.will(reply({}, wait_for=release.wait))
    policy = cds.settings(maxConcurrency=2, maxQueue=3, breaker={"failureThreshold": 1})
    gateway = await start(providers={"CDS": policy, "CRO": cro.settings()})
    calls = [asyncio.create_task(gateway.failure()) for _ in range(8)]
    await eventually(lambda: sum(call.done() for call in calls) == 3 and len(cds.requests) == 2)
    assert await gateway.failure("CRO") is None
    release.set()
    refused = [failure for failure in await asyncio.gather(*calls) if failure]
    assert {(f["cause"], f["message"]) for f in refused} == {
        ("OTHERS", "CDS failed for accountId 123456: its bulkhead is full")
    }
    assert (len(refused), len(cds.requests)) == (3, 5)
    assert await gateway.failure() is None


async def assert_full_capacity(gateway, cds, capacity):
    """The provider answers only once `capacity` calls are inside it together."""
    cds.will(reply({}, wait_for=asyncio.Barrier(capacity).wait))
    assert await asyncio.gather(*(gateway.failure() for _ in range(capacity))) == [None] * capacity


async def test_capacity_is_whole_after_a_thousand_cancelled_calls(start, cds, cro):
    cds.will(hang)
    cro.will(hang)
    policy = {"maxConcurrency": 20, "breaker": {"failureThreshold": 1}}
    gateway = await start(providers={"CDS": cds.settings(**policy), "CRO": cro.settings(**policy)})
    for steps in range(20):  # so that they are cancelled at every stage of a call
        fetch = gateway.services.fetch.fetch
        calls = [asyncio.create_task(fetch(Caller("x"), 1, ["CRO", "CDS"])) for _ in range(50)]
        for _ in range(steps):
            await asyncio.sleep(0)
        await cancel_and_wait(calls)
    await eventually(lambda: not cds.conversations)
    assert len(cds.requests) > 20
    await assert_full_capacity(gateway, cds, 20)


async def test_capacity_is_whole_after_a_thousand_callers_hang_up(start, cds, logs):
    release = asyncio.Event()
    cds.will(reply({}, wait_for=release.wait))
    gateway = await start(providers={"CDS": cds.settings(maxConcurrency=20)})
    body = b'{"accountId": 1, "sources": ["CDS"]}'
    head = f"POST /v1/fetch HTTP/1.1\r\nHost: localhost\r\nce-id: x\r\nContent-Length: {len(body)}"
    for wave in range(1, 11):
        writers = []
        for _ in range(100):
            _, writer = await asyncio.open_connection("127.0.0.1", gateway.base_url.port)
            writer.write(f"{head}\r\n\r\n".encode() + body)
            writers.append(writer)
        await eventually(lambda wave=wave: len(logs("fetch.scheduled")) == wave * 100)
        for writer in writers:
            writer.transport.abort()
    bulkhead = gateway.services.fetch._providers["CDS"].bulkhead
    await eventually(lambda: bulkhead.free_places == 20)
    assert logs("fetch.completed") == []
    await assert_full_capacity(gateway, cds, 20)


async def test_a_provider_of_ones_own_gets_a_result_and_its_bugs_are_contained(database_url, logs):
    class Rank(ProviderBase):
        provider_name, capability = "rank", "rank_snapshot"

        async def _execute_impl(self, *, payload, **_):
            return {"rank": payload["keyword"]}

    async with open_process(Settings().using_database(database_url), ()) as process:
        runtime, service = await start_providers(process)
        context = ProviderExecutionContext("c-1")
        call = {"tenant_id": "t", "campaign_id": None, "operation": "get", "context": context}
        good = await Rank(runtime).execute(payload={"keyword": "a"}, **call)
        bad = await Rank(runtime).execute(payload={}, **call)
        await runtime.flush()
        (health,) = (await service.health(Caller("x", "t"))).providers
    assert (good.success, good.data, good.correlation_id) == (True, {"rank": "a"}, "c-1")
    assert (bad.success, bad.reason_code, bad.attempts) == (False, "internal_error", 1)
    assert (health.capability, health.success_rate_1h) == ("rank_snapshot", 0.5)
    assert "KeyError" in logs("provider.crashed")[0]["exception"]
