import asyncio
from collections.abc import Callable, Coroutine, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(slots=True)
class _SharedCall(Generic[T]):
    task: asyncio.Task[T]
    waiters: int = 0


class Coalescer(Generic[T]):
    """Lets calls with the same key share one that is under way.

    The call runs in a task of its own, so a caller that leaves does not end it for the others. It
    is cancelled when the last one leaves.
    """

    def __init__(self) -> None:
        self._under_way: dict[Hashable, _SharedCall[T]] = {}

    async def run(
        self, key: Hashable, call: Callable[[], Coroutine[Any, Any, T]]
    ) -> tuple[T, bool]:
        """Return the result, and whether it came from a call that another had begun."""
        shared = self._under_way.get(key)
        # A call that has ended is only waiting for its callers to wake. Its result is not new.
        if shared is None or shared.task.done():
            shared = self._under_way[key] = _SharedCall(asyncio.create_task(call()))
        has_joined = shared.waiters > 0
        shared.waiters += 1
        try:
            return await asyncio.shield(shared.task), has_joined
        finally:
            shared.waiters -= 1
            if not shared.waiters:
                shared.task.cancel()
                if self._under_way.get(key) is shared:
                    del self._under_way[key]
