"""Work that runs beside the requests for the life of a process."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager
from typing import Any

import structlog

from domain.concurrency.signals import wait_for_signal
from domain.errors import Unavailable

log = structlog.get_logger()


async def cancel_and_wait(tasks: Iterable[asyncio.Task[Any]]) -> None:
    pending = list(tasks)
    for task in pending:
        task.cancel()
    await asyncio.gather(*pending, return_exceptions=True)


@asynccontextmanager
async def running(*work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run each coroutine as a task until the block ends, and then cancel them."""
    tasks = [asyncio.create_task(coroutine) for coroutine in work]
    try:
        yield
    finally:
        await cancel_and_wait(tasks)


async def repeat(
    step: Callable[[], Awaitable[object]], seconds: float, signal: asyncio.Event | None = None
) -> None:
    """Run `step` every `seconds`, or sooner on `signal`. An outage is logged once."""
    name, is_down = step.__qualname__, False
    signal = signal or asyncio.Event()
    while True:
        try:
            await step()
        except Unavailable as error:
            if not is_down:
                log.warning("background.paused", task=name, cause=str(error))
            is_down = True
        except Exception:
            log.exception("background.failed", task=name)
        else:
            if is_down:
                log.info("background.resumed", task=name)
            is_down = False
        await wait_for_signal(signal, seconds)
