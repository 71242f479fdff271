import pytest

from crossdock import CircuitBreaker, ProviderCircuitOpenError


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


def call(breaker, *verdicts):
    for healthy in verdicts:
        breaker.after_call(breaker.before_call(), healthy)


def half_open(probes=1):
    clock = Clock()
    breaker = CircuitBreaker(2, 30, probes, clock)
    call(breaker, False, False)
    clock.now += 30
    assert breaker.state == "half_open"
    return breaker


def test_only_failures_in_a_row_open_it():
    breaker = CircuitBreaker(3, 30, 1, Clock())
    call(breaker, False, False, True, False, None, False)
    assert (breaker.state, breaker.consecutive_failures) == ("closed", 2)
    call(breaker, False)
    assert (breaker.state, breaker.open_until) == ("open", 1030)
    with pytest.raises(ProviderCircuitOpenError):
        breaker.before_call()


def test_it_closes_when_every_probe_has_succeeded():
    breaker = half_open(probes=2)
    call(breaker, True)
    assert breaker.state == "half_open"
    call(breaker, True)
    assert (breaker.state, breaker.consecutive_failures) == ("closed", 0)


def test_a_failed_probe_starts_a_new_cooldown():
    breaker = half_open(probes=2)
    call(breaker, True, False)
    assert (breaker.state, breaker.open_until) == ("open", 1060)


def test_probes_are_limited_and_a_cancelled_one_gives_its_permit_back():
    breaker = half_open(probes=2)
    first, _ = breaker.before_call(), breaker.before_call()
    with pytest.raises(ProviderCircuitOpenError):
        breaker.before_call()
    breaker.after_call(first, None)
    assert breaker.before_call().is_probe


@pytest.mark.parametrize("healthy", [True, False, None])
def test_a_result_from_an_earlier_state_is_ignored(healthy):
    clock = Clock()
    breaker = CircuitBreaker(1, 30, 1, clock)
    late = breaker.before_call()
    call(breaker, False)
    clock.now += 30
    breaker.before_call()
    breaker.after_call(late, healthy)
    assert breaker.state == "half_open"
    with pytest.raises(ProviderCircuitOpenError):
        breaker.before_call()
