"""Runs the methods that a provider wrote with a plain `def`, off the event loop."""

import asyncio
import contextvars
import inspect
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any


class BlockingCalls:
    """Gives each call a thread, up to a limit.

    A thread cannot be stopped, so a call that times out goes on running and keeps its place until
    it returns. The limit therefore bounds the threads that a provider which hangs can leave behind.
    The threads are daemons, unlike an executor's, so that they never keep a process from ending.
    """

    def __init__(self, max_threads: int) -> None:
        self._free_threads = asyncio.Semaphore(max_threads)

    async def run(self, function: Callable[..., Any], /, **arguments: Any) -> Any:
        await self._free_threads.acquire()
        loop = asyncio.get_running_loop()
        ended: asyncio.Future[tuple[Any, BaseException | None]] = loop.create_future()

        def report(result: Any, error: BaseException | None) -> None:
            self._free_threads.release()
            if not ended.cancelled():
                ended.set_result((result, error))

        def call() -> None:
            result, error = None, None
            try:
                result = function(**arguments)
            except BaseException as raised:
                error = raised
            with suppress(RuntimeError):  # The loop has closed, so nobody is waiting.
                loop.call_soon_threadsafe(report, result, error)

        try:
            threading.Thread(
                target=contextvars.copy_context().run, args=[call], daemon=True
            ).start()
        except RuntimeError:
            self._free_threads.release()
            raise
        result, error = await ended
        if error is not None:
            raise error
        # A decorator can make an `async def` look like a plain function.
        return await result if inspect.isawaitable(result) else result
