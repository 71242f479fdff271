"""A source whose connections go silent, or that has few to give."""

import asyncio
import signal
import uuid

import pytest

from tests.support.exports import GATED, QUICK, download, ended, export, gate_closed, source, submit
from tests.support.sockets import DatabaseRelay
from tests.support.waiting import eventually

AT_THE_GATE = """SELECT count(*) FROM pg_stat_activity
WHERE datname = current_database() AND wait_event = 'advisory'"""
ATTEMPTS = "SELECT DISTINCT attempt_count FROM export_job_input"


@pytest.fixture(autouse=True)
def _quick_checks(monkeypatch):
    monkeypatch.setattr("persistence.exports.source_database.SILENCE_CHECK_SECONDS", 0.2)


class ForgetfulRelay(DatabaseRelay):
    """Like a firewall that has dropped its table: old connections carry nothing, new ones work."""

    era = 0

    async def pump(self, reader, writer):
        born_in = self.era
        while chunk := await reader.read(65536):
            await self.flowing.wait()
            if born_in == self.era:
                writer.write(chunk)
        writer.close()


@pytest.mark.parametrize("silent", ["old connections", "all connections"])
async def test_a_silent_connection_is_given_up_and_the_input_tried_again(
    start, stack, sql, logs, silent
):
    relay = await stack.enter_async_context(ForgetfulRelay(sql.url))
    url = f"{relay.url}&connect_timeout=1"
    gateway = await start(
        export={"source": {"url": url, "query": GATED}}, retry={"baseDelayMs": 10}, worker=QUICK
    )
    async with gate_closed(sql):
        job_id = await submit(gateway, "A")
        await eventually(lambda: sql.value(AT_THE_GATE))
        relay.era += 1
        if silent == "all connections":
            relay.flowing.clear()
    (first, *_) = await eventually(lambda: logs("export.retry"))
    assert first["cause"] == "Reading the source failed: Its connection went silent"
    relay.flowing.set()
    assert await download(gateway, await ended(gateway, job_id)) == b"key\nA\n"

    # This one meets a pooled connection that went silent while it was idle.
    relay.era += 1
    assert (await export(gateway, "B"))["status"] == "COMPLETED"


async def test_a_query_that_is_only_slow_is_left_to_finish(start, sql):
    gateway = await start(export=source("SELECT 1 FROM pg_sleep(1.5)"))
    assert (await export(gateway, "A"))["status"] == "COMPLETED"
    assert await sql.column(ATTEMPTS) == [1]


async def test_a_query_past_its_time_limit_names_the_setting(start):
    slow = {"source": {"query": "SELECT 1 FROM pg_sleep(60)", "timeoutSeconds": 1}}
    job = await export(await start(export=slow, retry={"maxAttempts": 1}), "A")
    assert job["errorMessage"].endswith("(export.source.timeoutSeconds)")


async def test_waiting_for_one_of_a_roles_three_connections_costs_no_attempt(start, sql, logs):
    role = f"reader_{uuid.uuid4().hex}"
    await sql.run(f"CREATE ROLE {role} LOGIN CONNECTION LIMIT 3")
    limited = {"source": {"url": f"{sql.url}&user={role}", "query": GATED}}
    gateway = await start(export=limited, retry={"maxAttempts": 1})
    async with gate_closed(sql):
        job_id = await submit(gateway, *map(str, range(20)))
        await eventually(lambda: logs("export.source_full"))
        await asyncio.sleep(0.6)  # The checks for silence are refused too, and must not mind.
    assert (await ended(gateway, job_id))["done"] == 20
    assert await sql.column(ATTEMPTS) == [1]


async def test_the_server_ends_a_dead_workers_query(start, commands, sql):
    api = await start(roles=["api"])
    worker = await commands.serve(
        "--roles", "exports", database={"url": sql.url}, export=source(GATED)
    )

    async def nobody_waits():
        return not await sql.value(AT_THE_GATE)

    async with gate_closed(sql):
        await submit(api, "A")
        await eventually(lambda: sql.value(AT_THE_GATE))
        await worker.command.stop(signal.SIGKILL)
        await eventually(nobody_waits)
