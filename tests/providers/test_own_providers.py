"""Providers that a team writes, run through `open_runtime`."""

import asyncio
import json
import threading
import urllib.request

import pytest
import requests

import crossdock
from crossdock import ProviderBase, ProviderPolicy
from tests.support.provider import hang, reply, reset
from tests.support.waiting import eventually


class Blocking(ProviderBase):
    provider_name = "ranks"
    capability = "rank_snapshot"
    policy = ProviderPolicy(timeout_ms=20_000, budget_ms=30_000, retry={"base_delay_ms": 1})
    closed = 0

    def _execute_impl(self, *, tenant_id, campaign_id, operation, payload, context):
        return payload["call"]()

    def close(self):
        type(self).closed += 1


@pytest.fixture
def config(commands, database_url):
    return commands.config(database={"url": database_url})


@pytest.fixture
async def runtime(config):
    async with crossdock.open_runtime(config) as runtime:
        yield runtime


def run(provider, call):
    return provider.execute(tenant_id="acme", operation="rank", payload={"call": call})


def with_requests(url):
    with requests.Session() as session:
        session.trust_env = False
        response = session.get(url, timeout=0.5)
    response.raise_for_status()
    return response.json()


def with_urllib(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=0.5) as response:
            return json.load(response)
    except urllib.error.HTTPError as error:
        error.close()
        raise


@pytest.mark.parametrize("get", [with_requests, with_urllib])
async def test_a_plain_def_runs_under_the_same_policy(runtime, cds, get):
    provider, url = Blocking(runtime), f"http://127.0.0.1:{cds.port}/"
    # The server shares this loop, so a call that blocked the loop could never be answered.
    cds.will(reply(status=503), reset, reply({"rank": 3}))
    result = await run(provider, lambda: get(url))
    assert (result.data, result.attempts) == ({"rank": 3}, 3)

    for act, reason in [
        (reply(status=401), "auth_failed"),
        (reply(b"<html>"), "response_invalid"),
        (reply(status=404), None),
        (hang, "timeout"),
    ]:
        cds.will(act)
        assert (await run(provider, lambda: get(url))).reason_code == reason


async def test_calls_that_hang_leave_a_bounded_number_of_threads(runtime):
    policy = ProviderPolicy(timeout_ms=200, budget_ms=5000, max_concurrency=2)
    provider, released, started = Blocking(runtime, policy), threading.Event(), []

    def hanging():
        started.append(1)
        released.wait(60)

    result = await run(provider, hanging)
    assert (result.reason_code, result.attempts, len(started)) == ("timeout", 3, 2)
    released.set()

    async def answered():
        return (await run(provider, lambda: {"rank": 1})).data

    assert await eventually(answered) == {"rank": 1}


async def test_a_decorated_coroutine_is_awaited(runtime):
    assert (await run(Blocking(runtime), lambda: asyncio.sleep(0, {"a": 1}))).data == {"a": 1}


async def test_leaving_closes_the_provider_and_the_gateway_shows_its_health(
    config, start, monkeypatch
):
    monkeypatch.setenv("CROSSDOCK_CONFIG", config)
    monkeypatch.setattr(Blocking, "closed", 0)
    async with crossdock.open_runtime() as runtime:
        assert (await run(Blocking(runtime), dict)).success
    assert Blocking.closed == 1
    assert (await (await start()).health("ranks", "acme"))["success_rate_1h"] == 1
