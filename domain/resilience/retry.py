import asyncio
import random
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from domain.resilience.errors import CallFailed
from domain.resilience.settings import RetrySettings

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class RetryPolicy:
    """Decides whether a failed call is made again, and after how long.

    The wait doubles with each attempt up to `max_delay_seconds`, and varies by `jitter_ratio` each
    way, so that callers who failed together do not come back together. Tests pass their own
    `random`, `clock` and `sleep`.
    """

    max_attempts: int = 3
    base_delay_seconds: float = 0.05
    max_delay_seconds: float = 1.0
    jitter_ratio: float = 0.2
    random: Callable[[], float] = random.random
    clock: Callable[[], float] = time.monotonic
    sleep: Callable[[float], Awaitable[object]] = asyncio.sleep

    @classmethod
    def from_settings(cls, settings: RetrySettings) -> Self:
        return cls(
            max_attempts=settings.max_attempts,
            base_delay_seconds=settings.base_delay_ms / 1000,
            max_delay_seconds=settings.max_delay_ms / 1000,
            jitter_ratio=settings.jitter_ratio,
        )

    def delay(self, attempt: int) -> float:
        """Seconds to wait after the given attempt, counted from 1, has failed."""
        # 64 doublings pass any cap, and many more would overflow a float.
        doublings = min(attempt - 1, 64)
        plain = min(self.max_delay_seconds, self.base_delay_seconds * 2.0**doublings)
        jitter = self.jitter_ratio * (2 * self.random() - 1)
        return min(self.max_delay_seconds, plain * (1 + jitter))

    def next_delay(
        self, error: CallFailed, attempt: int, remaining_seconds: float = float("inf")
    ) -> float | None:
        """Seconds until the next attempt, or None if there is to be none."""
        if not error.retryable or attempt >= self.max_attempts:
            return None
        wait = max(self.delay(attempt), error.retry_after_seconds or 0.0)
        return wait if wait < remaining_seconds else None

    async def run(
        self,
        call: Callable[[int], Awaitable[T]],
        *,
        deadline: float = float("inf"),
        on_retry: Callable[[CallFailed], None] | None = None,
        may_retry: Callable[[], bool] | None = None,
    ) -> T:
        """Await `call(attempt)` until it returns, or raise the error of its last attempt.

        Args:
            call: Makes one attempt. It is given the attempt's number, counted from 1.
            deadline: The time on `clock` after which no attempt may start.
            on_retry: Told of each failure that is followed by another attempt.
            may_retry: Asked last before each retry, so that a budget can refuse it.
        """
        attempt = 1
        while True:
            try:
                return await call(attempt)
            except CallFailed as error:
                wait = self.next_delay(error, attempt, deadline - self.clock())
                if wait is None or (may_retry and not may_retry()):
                    raise
                if on_retry:
                    on_retry(error)
            await self.sleep(wait)
            attempt += 1
