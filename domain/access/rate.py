import math
import time
from collections.abc import Callable
from typing import NamedTuple

from cachetools import LRUCache

from domain.errors import RateLimited

_MAX_CALLERS = 10_000


class _Bucket(NamedTuple):
    tokens: float
    counted_at: float


class RateLimiter:
    """Limits each caller's requests with a token bucket that holds one second's worth."""

    def __init__(self, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_second = per_second
        self._capacity = max(per_second, 1)
        self._clock = clock
        self._buckets = LRUCache[str, _Bucket](_MAX_CALLERS)

    def admit(self, caller: str) -> None:
        now = self._clock()
        bucket = self._buckets.get(caller) or _Bucket(self._capacity, now)
        refill = (now - bucket.counted_at) * self._per_second
        tokens = min(self._capacity, bucket.tokens + refill)
        if tokens < 1:
            message = f"Over {self._per_second:g} requests a second (limits.requestsPerSecond)"
            raise RateLimited(message, math.ceil((1 - tokens) / self._per_second))
        self._buckets[caller] = _Bucket(tokens - 1, now)
