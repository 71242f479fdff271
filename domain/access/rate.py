import math
import time
from collections import OrderedDict
from collections.abc import Callable

from domain.errors import RateLimited

_MAX_CALLERS = 10_000


class RateLimiter:
    """A token bucket for each caller, which holds one second's requests."""

    def __init__(self, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_second = per_second
        self._size = max(per_second, 1)
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def admit(self, caller: str) -> None:
        now = self._clock()
        tokens, then = self._buckets.pop(caller, (self._size, now))
        tokens = min(self._size, tokens + (now - then) * self._per_second)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
        if len(self._buckets) > _MAX_CALLERS:
            self._buckets.popitem(last=False)
        if tokens < 1:
            message = f"Over {self._per_second:g} requests a second (limits.requestsPerSecond)"
            raise RateLimited(message, math.ceil((1 - tokens) / self._per_second))
