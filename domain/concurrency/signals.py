"""Wake-ups between processes.

A signal carries no data: whoever wakes reads the database again. So signals may merge, and one
that is lost costs only the wait until the next poll.
"""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from domain.errors import Unavailable

T = TypeVar("T")

POLL_SECONDS = 5.0
# A subscription reads no more often than this, however many signals come.
_MIN_READ_GAP_SECONDS = 0.1
_OUTAGE_RETRY_SECONDS = 1.0


async def wait_for_signal(signal: asyncio.Event, seconds: float) -> bool:
    """Return whether the signal came in time, and clear it for the next wait."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await signal.wait()
    came = signal.is_set()
    signal.clear()
    return came


async def when_available(read: Callable[[], Awaitable[T]]) -> T:
    """Wait out an outage, so that it does not end a subscription."""
    while True:
        try:
            return await read()
        except Unavailable:
            await asyncio.sleep(_OUTAGE_RETRY_SECONDS)


class Signals:
    """Wakes this process's watchers of a topic. The database's listener calls `wake`."""

    def __init__(self) -> None:
        self._watchers: dict[str, set[asyncio.Event]] = {}

    @contextmanager
    def watch(self, topic: str) -> Iterator[asyncio.Event]:
        signal = asyncio.Event()
        watchers = self._watchers.setdefault(topic, set())
        watchers.add(signal)
        try:
            yield signal
        finally:
            watchers.remove(signal)
            if not watchers:
                del self._watchers[topic]

    def wake(self, topic: str) -> None:
        for signal in self._watchers.get(topic, ()):
            signal.set()

    def wake_all(self) -> None:
        for topic in self._watchers:
            self.wake(topic)

    async def changes(
        self, topic: str, read: Callable[[], Awaitable[T]], poll_seconds: float | None = None
    ) -> AsyncGenerator[T, None]:
        """Yield what `read` returns now, and again whenever it differs."""
        # Watching starts before the first read, so no change falls between the two.
        with self.watch(topic) as signal:
            last = await when_available(read)
            yield last
            while True:
                await asyncio.sleep(_MIN_READ_GAP_SECONDS)
                await wait_for_signal(signal, poll_seconds or POLL_SECONDS)
                current = await when_available(read)
                if current != last:
                    yield (last := current)
