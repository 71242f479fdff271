import asyncio

from domain.providers.errors import BulkheadFullError


class Bulkhead:
    """Bounds the calls under way to one provider, and the queue in front of them."""

    def __init__(self, max_concurrency: int, max_queue: int) -> None:
        self._places = asyncio.Semaphore(max_concurrency)
        self._max_queue = max_queue
        self._waiting = 0

    async def enter(self, seconds: float) -> bool:
        """Take a place, to be given back with `leave`. Return whether that meant waiting."""
        if not self._places.locked():
            await self._places.acquire()
            return False
        if self._waiting < self._max_queue:
            self._waiting += 1
            try:
                async with asyncio.timeout(seconds):
                    return await self._places.acquire()
            except TimeoutError:
                pass
            finally:
                self._waiting -= 1
        raise BulkheadFullError("its bulkhead is full")

    def leave(self) -> None:
        self._places.release()
