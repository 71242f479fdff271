"""Whatever the schedule, with every feature on, the promises hold."""

import asyncio
import random
from collections import Counter

import pytest

from domain.providers.errors import TokenReplacedError, error_for_status
from tests.support.simulation import SimulatedProvider, simulate

TENANTS = ("a", "b", "c")
# Whole steps make timers, answers and cancellations fall on the same instant, where races are.
STEP = 1 / 256


def random_policy(draw):
    policy = {
        "timeoutMs": draw.choice([125, 1000]),
        "budgetMs": draw.choice([250, 2500]),
        "maxConcurrency": draw.choice([2, 5, 50]),
        "maxQueue": draw.choice([0, 5, 100]),
        "quota": {
            "limit": draw.choice([10, 60, 1000]),
            "scope": draw.choice(["tenant", "provider"]),
        },
        "breaker": {"failureRatio": 0.3, "minimumCalls": 5, "openCooldownSeconds": 0.125},
        "retry": {"budget": draw.choice([None, {"minPerSecond": 2}]), "baseDelayMs": 5},
        "hedge": {"afterMs": draw.choice(["auto", 4, 125])},
        "coalesce": draw.random() < 0.7,
    }
    if draw.random() < 0.5:
        policy["cache"] = {"ttlSeconds": 0.1, "staleIfErrorSeconds": 0.5, "maxEntries": 4}
    return policy


async def run_schedule(seed):
    draw = random.Random(seed)

    def behave(number):
        status = draw.choices([200, 404, 400, 401, 429, 503], [20, 2, 1, 1, 1, 6])[0]
        error = error_for_status(status, "1" if draw.random() < 0.1 else None)
        error = {200: None, 401: TokenReplacedError()}.get(status, error)
        return draw.choice([0, 1, 1, 2, 8, 32, 400]) * STEP, error

    provider = SimulatedProvider(behave, seed, **random_policy(draw))
    loop, calls, cancelled = asyncio.get_running_loop(), {}, set()
    for _ in range(150):
        asked = {"tenant": draw.choice(TENANTS), "account": draw.randint(1, 3)}
        call = asyncio.create_task(provider.call(**asked))
        calls[call] = asked
        if draw.random() < 0.3:
            cancelled.add(call)
            for _ in range(draw.randint(1, 2)):
                loop.call_later(draw.choice([0, 1, 2, 8, 32]) * STEP, call.cancel)
        await asyncio.sleep(draw.choice([0, 0, 1, 8]) * STEP)
    await asyncio.wait(calls)
    await asyncio.sleep(STEP)

    for call, asked in calls.items():
        if call.cancelled():
            assert call in cancelled
            continue
        result = call.result()
        assert result.reason_code not in ("cancelled", "internal_error")
        assert result.data is None or asked.items() <= result.data.items()
    policy = provider.policy
    spent = Counter(provider.seen if policy.quota.scope == "tenant" else ["*"] * len(provider.seen))
    assert max(spent.values()) <= policy.quota.limit
    assert sum(row.duration_ms is not None for row in provider.rows) == len(provider.seen)
    assert provider.most_under_way <= policy.max_concurrency
    assert (provider.under_way, provider.bulkhead.queue_length) == (0, 0)
    assert provider.bulkhead.free_places == policy.max_concurrency
    return Counter(
        hedges=provider.metric("hedges"),
        refusals=provider.metric("retry_budget_refusals"),
        **{by: provider.metric("saved_calls", by=by) for by in ("cache", "stale", "coalescing")},
        **Counter(row.reason_code or "success" for row in provider.rows),
    )


@pytest.mark.parametrize("first_seed", [0, 1000])
def test_quotas_tenants_cancellations_and_leaks(first_seed):
    happened = Counter()
    for seed in range(first_seed, first_seed + 100):
        print("seed", seed)
        happened += simulate(run_schedule(seed))
    print(happened)
    for kind in ("hedges", "refusals", "cache", "stale", "coalescing", "cancelled", "timeout"):
        assert happened[kind] > 20, kind
    assert min(happened["quota_exhausted"], happened["circuit_open"]) > 20
