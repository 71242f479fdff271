import time
from collections.abc import Callable

from domain.resilience.rolling_count import RollingCount

# A longer window would save up more in good times, and spend it all as an outage began.
WINDOW_SECONDS = 3.0


class RetryBudget:
    """Holds extra attempts to a share of recent calls, so that an outage does not multiply load.

    `min_per_second` lets a dependency with little traffic be retried all the same.
    """

    def __init__(
        self, ratio: float, min_per_second: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._ratio = ratio
        self._minimum = min_per_second * WINDOW_SECONDS
        self._clock = clock
        self._calls = RollingCount(WINDOW_SECONDS)
        self._extra_attempts = RollingCount(WINDOW_SECONDS)

    def count_call(self) -> None:
        self._calls.add(self._clock())

    def try_spend(self) -> bool:
        """Count one extra attempt, or return False if it would pass the budget."""
        now = self._clock()
        allowed = max(self._minimum, self._ratio * self._calls.total(now))
        if self._extra_attempts.total(now) + 1 > allowed:
            return False
        self._extra_attempts.add(now)
        return True
