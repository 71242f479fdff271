"""The shared timer behaves as `asyncio.timeout` does."""

import asyncio
import random

from domain.resilience.timeouts import Timeouts
from tests.support.simulation import simulate


async def endings(start_timeout, seed):
    draw, loop = random.Random(seed), asyncio.get_running_loop()

    async def work(seconds, swallows_cancellation):
        began = loop.time()
        try:
            async with start_timeout():
                try:
                    await asyncio.sleep(seconds)
                except asyncio.CancelledError:
                    if not swallows_cancellation:
                        raise
            ending = "returned"
        except (TimeoutError, asyncio.CancelledError) as error:
            ending = type(error).__name__
        return ending, loop.time() - began, asyncio.current_task().cancelling()

    tasks = []
    for _ in range(300):
        tasks.append(asyncio.create_task(work(draw.choice([0, 1, 3, 9]), draw.random() < 0.2)))
        if draw.random() < 0.3:
            loop.call_later(draw.choice([0.5, 2]), tasks[-1].cancel)
        await asyncio.sleep(draw.choice([0, 0.25, 5]))
    return await asyncio.gather(*tasks)


def test_blocks_end_in_the_same_way_at_the_same_time():
    ours = simulate(endings(Timeouts(2).start, seed=1))
    assert ours == simulate(endings(lambda: asyncio.timeout(2), seed=1))
    assert {ending for ending, _, _ in ours} == {"returned", "TimeoutError", "CancelledError"}
