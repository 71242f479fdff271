import asyncio
from collections import OrderedDict

from domain.resilience.errors import BulkheadFull


class Bulkhead:
    """Limits the calls under way to one dependency, and the queue in front of them.

    A dependency that hangs can then tie up only its own share of the process.
    """

    def __init__(self, max_concurrency: int, max_queue: int) -> None:
        self.free_places = max_concurrency
        self._max_queue = max_queue
        # The calls that wait, oldest first. A place that is given back goes straight to one.
        self._queue: OrderedDict[asyncio.Future[None], None] = OrderedDict()

    @property
    def queue_length(self) -> int:
        return len(self._queue)

    def try_enter(self) -> bool:
        """Take a place only if one is free now."""
        if not self.free_places:
            return False
        self.free_places -= 1
        return True

    async def enter(self, seconds: float) -> bool:
        """Take a place, to be given back with `leave`. Return whether that meant waiting."""
        if self.try_enter():
            return False
        if len(self._queue) >= self._max_queue:
            raise BulkheadFull
        turn: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._queue[turn] = None
        try:
            async with asyncio.timeout(seconds):
                await turn
        except (TimeoutError, asyncio.CancelledError) as error:
            self._queue.pop(turn, None)
            if turn.done() and not turn.cancelled():
                self.leave()  # The place came just as the wait ended.
            if isinstance(error, TimeoutError):
                raise BulkheadFull from None
            raise
        return True

    def leave(self) -> None:
        while self._queue:
            turn, _ = self._queue.popitem(last=False)
            if not turn.cancelled():
                turn.set_result(None)
                return
        self.free_places += 1
