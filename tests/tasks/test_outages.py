"""A task is neither lost nor repeated when the database fails or its caller errs."""

import asyncio

import pytest

import crossdock
from tests.support.provider import reply
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

pytestmark = [pytest.mark.tasks, pytest.mark.slow]


async def test_a_database_outage_postpones_a_task_and_never_loses_a_result(
    tasks, commands, stack, sql, cds
):
    relay = await stack.enter_async_context(DatabaseRelay(sql.url))
    tasks.env["CROSSDOCK_CONFIG"] = commands.config(database={"url": relay.url})
    answer = asyncio.Event()
    cds.will(reply({"rank": 1}, wait_for=answer.wait))
    await relay.cut()
    worker = await tasks.worker()
    sent = tasks.send(payload={"keyword": "x"})
    await eventually(lambda: "task.postponed" in worker.errors, 60)
    assert cds.requests == []

    await relay.open()
    await eventually(lambda: cds.requests, 60)
    await relay.cut()
    answer.set()
    assert await tasks.outcome(sent) == {"rank": 1}
    await eventually(lambda: "task.not_stored" in worker.errors)
    assert (len(cds.requests), tasks.dead_letters()) == (1, [])
    await relay.open()


async def test_positional_arguments_are_refused_and_kept_in_the_dead_letter(tasks, cds):
    await tasks.worker()
    sent = tasks.app.send_task("ranks.fetch", ["acme"], {"operation": "rank"})
    assert isinstance(await tasks.outcome(sent), crossdock.ProviderBadRequestError)
    (letter,) = tasks.dead_letters()
    assert letter["payload"] == {"args": ["acme"], "kwargs": {"operation": "rank"}}
    assert cds.requests == []
