from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import crossdock
from crossdock import ProviderRateLimitError, ProviderTimeoutError, RetryPolicy


class Time:
    def __init__(self):
        self.now, self.waits = 0.0, []

    async def sleep(self, seconds):
        self.now += seconds
        self.waits.append(seconds)

    def policy(self, **options):
        plain = RetryPolicy(3, 1, 60, jitter_ratio=0, clock=lambda: self.now, sleep=self.sleep)
        return replace(plain, **options)


def failing(*errors):
    async def call(attempt):
        if attempt <= len(errors):
            raise errors[attempt - 1]
        return attempt

    return call


def test_delays_double_up_to_the_cap():
    policy = RetryPolicy(10, 1, 10, jitter_ratio=0)
    assert [policy.delay(n) for n in (1, 2, 3, 4, 5, 6, 5000)] == [1, 2, 4, 8, 10, 10, 10]


def test_jitter_is_symmetric():
    assert [RetryPolicy(9, 1, 60, 0.25, lambda r=r: r).delay(3) for r in (0, 0.5, 1)] == [3, 4, 5]


@given(st.integers(1, 100), st.floats(0, 1), st.floats(0, 1))
def test_jitter_stays_in_its_window_and_under_the_cap(attempt, ratio, draw):
    plain = min(10, 0.5 * 2 ** (attempt - 1))
    delay = RetryPolicy(100, 0.5, 10, ratio, lambda: draw).delay(attempt)
    assert plain * (1 - ratio) - 1e-9 <= delay <= min(10, plain * (1 + ratio) + 1e-9)


@pytest.mark.parametrize("kind", ["Timeout", "Connection", "Dependency", "RateLimit"])
async def test_retryable_errors_are_retried(kind):
    time, error = Time(), getattr(crossdock, f"Provider{kind}Error")()
    assert await time.policy().run(failing(error, error)) == 3
    assert time.waits == [1, 2]


@pytest.mark.parametrize(
    "kind", ["Auth", "QuotaExceeded", "BadRequest", "ResponseFormat", "Internal", "CircuitOpen"]
)
async def test_other_errors_stop_at_once(kind):
    time, error = Time(), getattr(crossdock, f"Provider{kind}Error")
    with pytest.raises(error):
        await time.policy().run(failing(error()))
    assert time.waits == []


async def test_the_last_attempts_error_is_raised():
    errors = [ProviderTimeoutError(name) for name in "abc"]
    with pytest.raises(ProviderTimeoutError, match="c"):
        await Time().policy().run(failing(*errors))


async def test_retry_after_lengthens_the_wait():
    time = Time()
    await time.policy().run(failing(ProviderRateLimitError(retry_after_seconds=7)), deadline=10)
    assert time.waits == [7]


async def test_a_wait_past_the_budget_fails_at_once():
    time = Time()
    with pytest.raises(ProviderRateLimitError):
        await time.policy().run(failing(ProviderRateLimitError(retry_after_seconds=7)), deadline=5)
    assert time.waits == []
