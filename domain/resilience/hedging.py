"""Hedging: a second attempt beside a first that is taking too long."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any, Literal, TypeVar

from domain.concurrency.background import cancel_and_wait

T = TypeVar("T")

_KEPT_SAMPLES = 500
_SAMPLES_BETWEEN_UPDATES = 20


class HedgeDelay:
    """How long a first attempt may take: a fixed time, or with `auto` the recent p95."""

    def __init__(self, after_ms: int | Literal["auto"]) -> None:
        self._is_automatic = after_ms == "auto"
        # None until there are enough samples to say what is slow.
        self.seconds = None if after_ms == "auto" else after_ms / 1000
        self._samples: deque[float] = deque(maxlen=_KEPT_SAMPLES)
        self._samples_seen = 0

    def observe(self, seconds: float) -> None:
        """A first attempt that lost to its hedge counts too, with the time that it was given.

        Leaving those out would drop the slowest twentieth each time, and the p95 would sink.
        """
        if not self._is_automatic:
            return
        self._samples.append(seconds)
        self._samples_seen += 1
        if self._samples_seen % _SAMPLES_BETWEEN_UPDATES == 0:
            p95 = sorted(self._samples)[math.ceil(len(self._samples) * 0.95) - 1]
            # The event loop's timers count whole milliseconds, and may fire up to one early.
            self.seconds = p95 + 0.001


async def run_hedged(
    attempt: Callable[[], Coroutine[Any, Any, T]],
    delay_seconds: float,
    may_hedge: Callable[[], bool],
    is_good: Callable[[T], bool],
    is_refusal: Callable[[T], bool],
    on_discarded: Callable[[T], None],
) -> T:
    """Return the earliest good result, or else a refusal, or else the first attempt's result.

    An attempt that is still running is cancelled, and has ended when this returns.

    Args:
        attempt: Makes one attempt. A failure is a result that is not good; it is not raised.
        delay_seconds: How long the first attempt runs alone.
        may_hedge: Asked once, when that time has passed.
        is_good: Whether a result is one to return at once.
        is_refusal: Whether a result that is not good is one that no retry would change.
        on_discarded: Given each result that is not the one returned.
    """
    first = asyncio.create_task(attempt())
    tasks, chosen = [first], None
    try:
        await asyncio.wait(tasks, timeout=delay_seconds)
        if not first.done() and may_hedge():
            tasks.append(asyncio.create_task(attempt()))
        chosen = await _first_good(tasks, is_good)
        if chosen is None:
            chosen = next((task for task in tasks if is_refusal(task.result())), first)
        return chosen.result()
    finally:
        try:
            await cancel_and_wait(task for task in tasks if not task.done())
        except asyncio.CancelledError:
            chosen = None  # Our caller has gone, so its result is discarded too.
            raise
        finally:
            for task in tasks:
                if task is not chosen and task.done() and not task.cancelled():
                    on_discarded(task.result())


async def _first_good(
    tasks: list[asyncio.Task[T]], is_good: Callable[[T], bool]
) -> asyncio.Task[T] | None:
    while True:
        for task in tasks:
            if task.done() and is_good(task.result()):
                return task
        if not (running := [task for task in tasks if not task.done()]):
            return None
        await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
