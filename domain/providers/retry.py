import asyncio
import random
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from domain.providers.errors import ProviderError
from domain.providers.settings import RetrySettings

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class RetryPolicy:
    """Capped exponential backoff with symmetric jitter."""

    max_attempts: int = 3
    base_delay_seconds: float = 0.05
    max_delay_seconds: float = 1.0
    jitter_ratio: float = 0.2
    random: Callable[[], float] = random.random
    clock: Callable[[], float] = time.monotonic
    sleep: Callable[[float], Awaitable[object]] = asyncio.sleep

    @classmethod
    def from_settings(cls, settings: RetrySettings) -> Self:
        base, cap = settings.base_delay_ms / 1000, settings.max_delay_ms / 1000
        return cls(settings.max_attempts, base, cap, settings.jitter_ratio)

    def delay(self, attempt: int) -> float:
        """Seconds to wait after the given attempt, counted from 1, has failed."""
        doublings = min(attempt - 1, 64)  # far past any cap, and short of a float's range
        plain = min(self.max_delay_seconds, self.base_delay_seconds * 2.0**doublings)
        jitter = self.jitter_ratio * (2 * self.random() - 1)
        return min(self.max_delay_seconds, plain * (1 + jitter))

    def next_delay(
        self, error: ProviderError, attempt: int, remaining_seconds: float = float("inf")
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
        on_retry: Callable[[ProviderError], None] | None = None,
    ) -> T:
        """Await `call(attempt)` until it returns; raise the error of its last attempt."""
        attempt = 1
        while True:
            try:
                return await call(attempt)
            except ProviderError as error:
                wait = self.next_delay(error, attempt, deadline - self.clock())
                if wait is None:
                    raise
                if on_retry:
                    on_retry(error)
            await self.sleep(wait)
            attempt += 1
