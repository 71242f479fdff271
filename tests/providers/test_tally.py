import math

from hypothesis import given
from hypothesis import strategies as st

from domain.providers.tally import Tally


@given(st.lists(st.lists(st.integers(0, 600_000), min_size=1), min_size=1))
def test_the_p95_of_added_tallies_is_the_true_one_rounded_up_a_little(groups):
    total = Tally()
    for durations in groups:
        tally = Tally()
        for duration in durations:
            tally.count(True, duration)
        total.add(tally)
    ordered = sorted(duration for durations in groups for duration in durations)
    true = ordered[math.ceil(len(ordered) * 0.95) - 1]
    assert true <= total.p95_ms <= true * 1.05 + 1


def test_a_refused_call_counts_as_a_failure_with_no_latency():
    tally = Tally()
    tally.count(False, None)
    assert (tally.success_rate, tally.p95_ms) == (0, None)
