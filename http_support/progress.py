"""What the server knows of a request before the application asks.

ASGI tells of a whole body or a closed connection only to a task that waits in `receive`. A timer
and a task for that were about 6% of a small fetch, so our server leaves the facts in the scope.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from starlette.requests import ClientDisconnect, Request

PROGRESS = "crossdock.progress"


@dataclass(slots=True)
class RequestProgress:
    body_has_arrived: bool = False
    caller_has_gone: bool = False
    on_hang_up: Callable[[], object] | None = None
    # A response that would never end by itself sets this, to be told when the server is stopping.
    on_shutdown: Callable[[], object] | None = None

    def hang_up(self) -> None:
        self.caller_has_gone = True
        if self.on_hang_up:
            self.on_hang_up()


class CancelOnHangUp:
    """Cancels its block and raises ClientDisconnect if the connection closes.

    Use it only around work that changes nothing.
    """

    def __init__(self, request: Request) -> None:
        self._progress: RequestProgress = request.scope[PROGRESS]

    def __enter__(self) -> None:
        if self._progress.caller_has_gone:
            raise ClientDisconnect
        task = asyncio.current_task()
        assert task
        self._task = task
        self._progress.on_hang_up = task.cancel

    def __exit__(self, *_: object) -> None:
        self._progress.on_hang_up = None
        # If the server has cancelled the task too, that must go on.
        if self._progress.caller_has_gone and self._task.uncancel() == 0:
            raise ClientDisconnect from None
