"""Runs a blocking generator in a thread, a few items ahead of the code that uses it."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
# With only one, each side would often wait out a slow moment of the other.
_ITEMS_AHEAD = 3


async def read_ahead(items: Generator[T, None, None]) -> AsyncGenerator[T, None]:
    """Yield the items, none of which may be None, and close the generator at the end.

    The next items are made while the caller handles this one. Handing one over takes some
    milliseconds, so each should be a large piece of work.
    """
    thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="read-ahead")

    def next_item() -> T | None:
        return next(items, None)

    upcoming = deque(thread.submit(next_item) for _ in range(_ITEMS_AHEAD))
    try:
        while (item := await asyncio.wrap_future(upcoming.popleft())) is not None:
            upcoming.append(thread.submit(next_item))
            yield item
    finally:
        for unwanted in upcoming:
            unwanted.cancel()
        # A generator cannot be closed while it runs, so this queues behind any item under way.
        thread.submit(items.close)
        thread.shutdown(wait=False)
