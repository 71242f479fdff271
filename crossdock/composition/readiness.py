"""Whether a process can do its work, which `/readyz` answers and a gauge shows."""

import asyncio
from typing import Literal

from prometheus_client import Gauge

from crossdock.composition.process import Process
from domain.concurrency.background import repeat, running
from domain.concurrency.signals import POLL_SECONDS
from domain.errors import Unavailable

_ANSWER_SECONDS = 2.0


async def database_state(process: Process) -> Literal["ready", "read-only", "away"]:
    try:
        async with asyncio.timeout(_ANSWER_SECONDS):
            return "ready" if await process.database.accepts_writes() else "read-only"
    except (Unavailable, TimeoutError):
        return "away"


async def start_readiness_gauge(process: Process) -> None:
    gauge = Gauge(
        "crossdock_ready",
        "1 while the database answers and accepts writes, or else 0",
        registry=process.registry,
        multiprocess_mode="livemin",
    )

    async def check() -> None:
        gauge.set(await database_state(process) == "ready")

    await process.stack.enter_async_context(running(repeat(check, POLL_SECONDS)))
