"""Timeouts of one length that share a timer.

`asyncio.timeout` sets and cancels a timer of the event loop each time, which was about 4% of a
fetch. Equal timeouts end in the order in which they began, so one timer for the oldest is enough.
"""

import asyncio
from collections import OrderedDict


class Timeouts:
    """`async with timeouts.start():` works as `asyncio.timeout(seconds)` does."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        # When each block that is running must end, by the loop's clock. Oldest first.
        self._deadlines: OrderedDict[_Timeout, float] = OrderedDict()
        self._timer: asyncio.TimerHandle | None = None

    def start(self) -> "_Timeout":
        timeout = _Timeout(self._deadlines)
        loop = timeout.task.get_loop()
        self._deadlines[timeout] = loop.time() + self.seconds
        if self._timer is None:
            self._set_timer(loop)
        return timeout

    def _set_timer(self, loop: asyncio.AbstractEventLoop) -> None:
        oldest = next(iter(self._deadlines.values()), None)
        self._timer = None if oldest is None else loop.call_at(oldest, self._expire, loop, oldest)

    def _expire(self, loop: asyncio.AbstractEventLoop, due: float) -> None:
        now = max(due, loop.time())  # A timer may fire a little early.
        while self._deadlines and next(iter(self._deadlines.values())) <= now:
            timeout, _ = self._deadlines.popitem(last=False)
            timeout.task.cancel()
        self._set_timer(loop)


class _Timeout:
    __slots__ = ("_deadlines", "_earlier_cancellations", "task")

    def __init__(self, deadlines: "OrderedDict[_Timeout, float]") -> None:
        task = asyncio.current_task()
        assert task
        self.task = task
        self._deadlines = deadlines
        self._earlier_cancellations = task.cancelling()

    async def __aenter__(self) -> None:
        pass

    async def __aexit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        has_expired = self._deadlines.pop(self, None) is None
        # If something else has cancelled the task too, that must go on.
        only_we_cancelled = has_expired and self.task.uncancel() <= self._earlier_cancellations
        if only_we_cancelled and error_type is asyncio.CancelledError:
            raise TimeoutError
