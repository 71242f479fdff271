"""Hedging, the retry budget, the ratio breaker, coalescing and the cache, in simulated time."""

import asyncio
import inspect
import random
from datetime import date
from decimal import Decimal
from math import inf, nan

import pytest

from crossdock import ProviderExecutionContext
from domain.providers.errors import error_for_status
from tests.support.simulation import SimulatedProvider, in_turn, simulate

QUICK, SLOW = (0.005, None), (0.5, None)
NO_BREAKER = {"failureThreshold": 10**9}


def status(code, seconds=0.005, retry_after=None):
    return seconds, error_for_status(code, retry_after)


def simulated(test):
    def run(**arguments):
        simulate(test(**arguments))

    run.__signature__ = inspect.signature(test)
    return run


async def at_a_steady_rate(provider, per_second, seconds):
    calls = []
    for account in range(per_second * seconds):
        calls.append(asyncio.create_task(provider.call(account)))
        await asyncio.sleep(1 / per_second)
    return await asyncio.gather(*calls)


@simulated
async def test_a_hedge_wins_and_the_loser_is_recorded_as_no_failure():
    provider = SimulatedProvider(in_turn(SLOW, QUICK), hedge={"afterMs": 20}, quota={"limit": 9})
    result = await provider.call()
    assert (result.data["attempt"], result.attempts, result.duration_ms) == (2, 2, 27)
    assert provider.outcomes == [(1, "retry", "cancelled"), (2, "success", None)]
    assert (provider.under_way, provider.metric("hedges")) == (0, 1)
    assert (await provider.call()).attempts == 1


@pytest.mark.parametrize(
    ("behaviours", "winner", "outcomes"),
    [
        ([(0.03, None), SLOW], 1, ["cancelled", None]),
        ([SLOW, status(503)], 1, ["dependency_unavailable", None]),
        ([status(400, 0.03), SLOW], 2, ["bad_request", None]),
        ([status(503, 0.03), status(503), QUICK], 3, [*["dependency_unavailable"] * 2, None]),
    ],
)
@simulated
async def test_the_first_good_answer_wins(behaviours, winner, outcomes):
    provider = SimulatedProvider(in_turn(*behaviours), hedge={"afterMs": 20})
    assert (await provider.call()).data["attempt"] == winner
    assert [reason for _, _, reason in provider.outcomes] == outcomes


@pytest.mark.parametrize(
    "limit",
    [
        {"quota": {"limit": 1}},
        {"maxConcurrency": 1},
        {"retry": {"budget": {"ratio": 0, "minPerSecond": 0}}},
    ],
)
@simulated
async def test_a_hedge_that_a_limit_refuses_does_not_fail_the_call(limit):
    provider = SimulatedProvider(in_turn(SLOW), hedge={"afterMs": 20}, **limit)
    assert (await provider.call()).success
    assert (len(provider.seen), provider.outcomes) == (1, [(1, "success", None)])


@pytest.mark.parametrize("order", [(503, 403), (403, 503)])
@simulated
async def test_a_refusal_of_either_hedged_attempt_stands(order):
    behave = in_turn(status(order[0], 0.4), status(order[1]))
    result = await SimulatedProvider(behave, hedge={"afterMs": 20}).call()
    assert (result.http_status, result.attempts) == (403, 2)


@simulated
async def test_an_automatic_hedge_cuts_the_tail_and_follows_a_change_of_pace():
    draw, usual = random.Random(1), 0.005

    def behave(number):
        return 0.5 if number % 50 == 0 else usual * draw.uniform(0.5, 2), None

    provider = SimulatedProvider(behave, hedge={"afterMs": "auto"})
    durations = sorted(each.duration_ms for each in await at_a_steady_rate(provider, 200, 10))
    assert (durations[-20] < 25, len(provider.seen) < 2000 * 1.1) == (True, True)
    usual = 0.1
    await at_a_steady_rate(provider, 200, 10)
    before = len(provider.seen)
    await at_a_steady_rate(provider, 200, 5)
    assert 1000 < len(provider.seen) - before < 1000 * 1.1


@pytest.mark.parametrize(("budget", "least", "most"), [({}, 1.15, 1.3), (None, 3, 3)])
@simulated
async def test_the_budget_keeps_an_outage_from_tripling_the_calls(budget, least, most):
    provider = SimulatedProvider(in_turn(QUICK), breaker=NO_BREAKER, retry={"budget": budget})
    await at_a_steady_rate(provider, 200, 4)
    provider.behave, provider.seen = in_turn(status(503)), []
    results = await at_a_steady_rate(provider, 200, 10)
    assert least <= len(provider.seen) / 2000 <= most
    assert {result.reason_code for result in results} == {"dependency_unavailable"}
    assert bool(provider.metric("retry_budget_refusals")) is (budget is not None)


@simulated
async def test_a_provider_with_little_traffic_is_still_retried():
    provider = SimulatedProvider(in_turn(status(503)), breaker=NO_BREAKER)
    assert {result.attempts for result in await at_a_steady_rate(provider, 4, 20)} == {3}


@simulated
async def test_a_share_of_failures_opens_the_breaker_and_it_closes_with_a_clean_slate():
    breaker = {"failureRatio": 0.5, "openCooldownSeconds": 1}
    provider = SimulatedProvider(
        lambda number: status(503) if number % 2 else QUICK,
        breaker=breaker,
        retry={"maxAttempts": 1},
    )
    reasons = [(await provider.call()).reason_code for _ in range(22)]
    assert reasons.index("circuit_open") == 20
    await asyncio.sleep(1)
    provider.behave = lambda number: status(503) if number == 22 else QUICK
    assert [(await provider.call()).success for _ in range(30)] == [True, False, *[True] * 28]


@simulated
async def test_failures_outside_the_window_do_not_count():
    breaker = {"failureRatio": 0.5, "minimumCalls": 4, "windowSeconds": 2, **NO_BREAKER}
    provider = SimulatedProvider(in_turn(status(503)), breaker=breaker, retry={"maxAttempts": 1})
    for _ in range(10):
        assert (await provider.call()).attempts == 1
        await asyncio.sleep(1)


@simulated
async def test_a_task_waits_out_a_429_where_other_calls_are_refused():
    provider = SimulatedProvider(in_turn(status(429, 0, "2"), QUICK), retry={"maxAttempts": 1})
    await provider.call()
    assert (await provider.call()).attempts == 0
    task = await provider.call(task_execution_id="a task")
    assert (task.success, task.duration_ms) == (True, 2005)


@simulated
async def test_identical_calls_share_one_and_the_first_caller_may_leave():
    provider = SimulatedProvider(in_turn(SLOW), coalesce=True)
    first, *others = [asyncio.create_task(provider.call(correlation_id=name)) for name in "abc"]
    different = asyncio.gather(provider.call(account=2), provider.call(tenant="other"))
    await asyncio.sleep(0.1)
    first.cancel()
    b, c = await asyncio.gather(*others)
    assert (b.data, b.data is c.data) == ({"tenant": "acme", "account": 1, "attempt": 1}, False)
    assert (b.correlation_id, c.correlation_id, b.age_seconds) == ("b", "c", None)
    await different
    assert (len(provider.seen), provider.metric("saved_calls", by="coalescing")) == (3, 2)
    assert (await provider.call()).data["attempt"] == 4


@simulated
async def test_a_shared_call_ends_when_its_last_caller_leaves():
    provider = SimulatedProvider(in_turn(SLOW), coalesce=True)
    calls = [asyncio.create_task(provider.call()) for _ in range(3)]
    await asyncio.sleep(0.1)
    for call in calls:
        call.cancel()
    await asyncio.wait(calls)
    assert (await provider.call()).data["attempt"] == 2
    assert provider.outcomes == [(1, "failed", "cancelled"), (1, "success", None)]


@simulated
async def test_a_caller_in_a_hurry_does_not_shorten_the_others_budget():
    provider = SimulatedProvider(in_turn(SLOW), coalesce=True)
    results = await asyncio.gather(provider.call(timeout_budget_ms=10), provider.call())
    assert [result.reason_code for result in results] == ["timeout", None]


@simulated
async def test_the_cache_keeps_values_and_not_founds_but_no_failure():
    behave = in_turn(status(400), QUICK, status(404), QUICK)
    provider = SimulatedProvider(behave, cache={"ttlSeconds": 10})
    assert not (await provider.call()).success
    first, missing = await provider.call(), await provider.call(account=2)
    first.data["attempt"] = "changed by its caller"
    await asyncio.sleep(9)
    again, still_missing = await provider.call(), await provider.call(account=2)
    assert (first.age_seconds, again.age_seconds, again.data["attempt"]) == (None, 9.005, 2)
    assert (missing.data, still_missing.http_status, still_missing.age_seconds) == (None, 404, 9)
    assert (await provider.call(tenant="other")).data["tenant"] == "other"
    await asyncio.sleep(1)
    assert (await provider.call()).data["attempt"] == 5
    assert provider.metric("saved_calls", by="cache") == 2


@simulated
async def test_a_stale_value_serves_through_failures_and_an_open_breaker_for_a_time():
    cache = {"ttlSeconds": 1, "staleIfErrorSeconds": 20}
    behave = in_turn(QUICK, status(503))
    provider = SimulatedProvider(behave, cache=cache, breaker={"failureThreshold": 1})
    await provider.call()
    await asyncio.sleep(2)
    failing, refused = await provider.call(), await provider.call()
    assert [(each.data["attempt"], each.attempts) for each in (failing, refused)] == [
        (1, 3),
        (1, 0),
    ]
    assert (2 < refused.age_seconds < 3, provider.metric("saved_calls", by="stale")) == (True, 2)
    await asyncio.sleep(19)
    assert (await provider.call()).reason_code == "circuit_open"


@pytest.mark.parametrize("refusal", [403, 410])
@simulated
async def test_a_value_that_the_provider_has_refused_never_serves_again(refusal):
    behave = in_turn(QUICK, status(refusal), status(503))
    provider = SimulatedProvider(behave, cache={"ttlSeconds": 0, "staleIfErrorSeconds": 20})
    await provider.call()
    assert [(await provider.call()).http_status for _ in range(2)] == [refusal, 503]


@simulated
async def test_payloads_that_json_would_confuse_are_kept_apart():
    provider = SimulatedProvider(in_turn(QUICK), cache={"ttlSeconds": 10})
    accounts = [inf, -inf, nan, None, b"a", "YQ==", date(2026, 1, 1), "2026-01-01", 1, True, 1.0]
    for account in [*accounts, Decimal(1), "1", {"a": 1, "b": 2}, {"b": 2, "a": 1}]:
        await provider.call(account)
    assert (len(provider.seen), provider.metric("saved_calls", by="cache")) == (14, 1)


@simulated
async def test_calls_that_cannot_be_compared_or_have_other_keys_are_not_shared():
    provider = SimulatedProvider(in_turn(QUICK), cache={"ttlSeconds": 10})
    await asyncio.gather(*(provider.call(account=object) for _ in range(2)))
    await asyncio.gather(*(provider.call(idempotency_key=key) for key in "ab"))
    context, payload = ProviderExecutionContext(), {"account": 1}
    for operation in ("read", "write"):
        await provider.execute(tenant_id="a", operation=operation, payload=payload, context=context)
    assert len(provider.seen) == 6
