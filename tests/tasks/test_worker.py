import asyncio
import json
import sys

import pytest

import crossdock
from tests.support.manual import examples
from tests.support.provider import hang, reply
from tests.support.waiting import eventually

pytestmark = pytest.mark.tasks

ENVELOPE = {"tenant_id", "campaign_id", "provider_name", "capability", "operation"} | {
    *("correlation_id", "idempotency_key", "attempt", "reason_code", "outcome")
}


def lines(worker, event):
    logged = [json.loads(line) for line in worker.errors.splitlines() if line.startswith("{")]
    return [line for line in logged if line["event"] == event]


async def test_a_transient_error_is_retried_and_a_repeat_makes_no_call(tasks, cds, start, commands):
    first = await tasks.worker()
    cds.will(reply(status=503), reply({"rank": 3, "note": "\x00é"}))
    example = "import unruly\n" + examples("docs/your-provider.md", "python")[-1]
    caller = await commands.run("-c", example, program=[sys.executable], env=tasks.env)
    assert caller.output == "{'rank': 3, 'note': '\\x00é'}\n"
    assert [r.target for r in cds.requests] == ["/rank?keyword=crossdock"] * 2

    await first.stop()
    attempts = lines(first, "task.attempt")
    assert [(a["attempt"], a["outcome"], a["reason_code"]) for a in attempts] == [
        (1, "retry", "dependency_unavailable"),
        (2, "success", None),
    ]
    assert all(attempt.keys() >= ENVELOPE for attempt in attempts)
    health = await (await start(["api"])).health("ranks", "acme")
    assert (health["capability"], health["success_rate_1h"]) == ("rank_snapshot", 0.5)

    await tasks.worker("--pool=threads")
    payload = {"keyword": "crossdock"}
    assert await tasks.run(payload=payload) == {"rank": 3, "note": "\x00é"}
    assert len(cds.requests) == 2
    await tasks.run(payload=payload, tenant_id="other")
    await tasks.run(payload={"keyword": "other"})
    assert len(cds.requests) == 4
    assert tasks.dead_letters() == []


async def test_every_terminal_failure_is_dead_lettered_once(tasks, cds, sql):
    worker = await tasks.worker()
    cds.will(reply(status=503))
    arguments = {
        "campaign_id": "spring",
        "payload": {"keyword": "x"},
        "idempotency_key": "k",
        "correlation_id": "c",
    }
    assert isinstance(await tasks.run(**arguments), crossdock.ProviderDependencyError)
    assert len(cds.requests) == 3
    (letter,) = tasks.dead_letters()
    assert letter.pop("occurred_at").endswith("+00:00")
    assert letter == {
        **arguments,
        "tenant_id": "acme",
        "task_name": "ranks.fetch",
        "provider_name": "ranks",
        "capability": "rank_snapshot",
        "operation": "rank",
        "timeout_budget_ms": None,
        "reason_code": "dependency_unavailable",
        "error_type": "ProviderDependencyError",
        "error_message": "HTTP 503",
        "attempts": 3,
    }

    cds.will(reply(status=401), hang, reply({"rank": 1}))
    await tasks.run(**arguments)
    assert isinstance(await tasks.run(timeout_budget_ms=500), crossdock.ProviderTimeoutError)
    await tasks.run(tenant_id="no spaces")
    await tasks.run(idempotency_key=" ")
    await tasks.run(payloads={})
    await tasks.run("unruly", operation="garble")
    assert await tasks.run(**arguments) == {"rank": 1}, "a failure is not kept"
    await worker.stop()
    assert sorted((d["reason_code"], d["attempts"]) for d in tasks.dead_letters()) == [
        ("auth_failed", 1),
        *[("bad_request", 0)] * 3,
        ("response_invalid", 1),
        ("timeout", 1),
    ]
    outcomes = await sql.column(
        "SELECT outcome FROM provider_execution_metrics JOIN task_executions AS t"
        " ON t.id = task_execution_id WHERE correlation_id = 'c' ORDER BY created_at"
    )
    assert outcomes == ["retry", "retry", "dead_letter", "dead_letter", "success"]


async def test_two_workers_with_one_key_make_one_call(tasks, cds, sql):
    await tasks.worker("--concurrency=2", "--prefetch-multiplier=1")
    answer = asyncio.Event()
    cds.will(reply({"rank": 1}, wait_for=answer.wait))
    sent = [tasks.send(idempotency_key="k") for _ in range(2)]
    await eventually(lambda: "RETRY" in [each.state for each in sent], 60)
    answer.set()
    assert [await tasks.outcome(each) for each in sent] == [{"rank": 1}] * 2
    assert len(cds.requests) == 1

    await sql.rows("UPDATE task_executions SET expires_at = now()")
    await tasks.run(idempotency_key="k")
    assert len(cds.requests) == 2


async def test_a_provider_that_blocks_or_kills_its_worker(tasks, sql):
    await tasks.worker()
    blocked = await tasks.run("unruly", operation="block", timeout_budget_ms=50)
    assert "block the event loop" in str(blocked)
    assert await tasks.run("unruly", payload={"a": 1}) == {"a": 1}

    sent = tasks.send("unruly", operation="die")

    async def ended():
        await sql.rows("UPDATE task_executions SET expires_at = now()")
        return sent.ready()

    await eventually(ended, 90)
    assert str(sent.result) == "3 workers died running this task"
    assert sorted(d["reason_code"] for d in tasks.dead_letters()) == ["internal_error", "timeout"]


async def test_keys_go_when_they_have_been_expired_for_the_retention(start, sql):
    await sql.rows(
        "INSERT INTO task_executions"
        " (id, tenant_id, provider_name, capability, operation, idempotency_key, expires_at)"
        " SELECT gen_random_uuid(), 't', 'p', 'c', 'o', age, now() - age::interval"
        " FROM unnest('{1 day, 8 days}'::text[]) AS age"
    )
    await start(["api"])

    async def expired():
        return await sql.column("SELECT idempotency_key FROM task_executions") == ["1 day"]

    await eventually(expired)


def test_a_task_cannot_skip_its_guards_by_replacing_run():
    with pytest.raises(TypeError, match="provider_class"):
        type("Mine", (crossdock.CeleryProviderTask,), {"run": print})
