import asyncio

from domain.resilience.errors import BulkheadFull


class Bulkhead:
    """Limits the calls under way to one dependency, and the queue in front of them.

    A dependency that hangs can then tie up only its own share of the process.
    """

    def __init__(self, max_concurrency: int, max_queue: int) -> None:
        self._places = asyncio.Semaphore(max_concurrency)
        self._max_queue = max_queue
        self._waiting = 0

    async def enter(self, seconds: float) -> bool:
        """Take a place, to be given back with `leave`. Return whether that meant waiting."""
        if not self._places.locked():
            await self._places.acquire()
            return False
        if self._waiting >= self._max_queue:
            raise BulkheadFull
        self._waiting += 1
        try:
            async with asyncio.timeout(seconds):
                await self._places.acquire()
        except TimeoutError:
            raise BulkheadFull from None
        finally:
            self._waiting -= 1
        return True

    def leave(self) -> None:
        self._places.release()
