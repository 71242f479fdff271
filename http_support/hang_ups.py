"""Stops the work for a request whose caller has gone."""

import asyncio

from starlette.requests import ClientDisconnect, Request

# Watching takes a task, which most requests end too soon to be worth.
_WATCH_AFTER_SECONDS = 0.05


class CancelOnHangUp:
    """Cancels its block and raises ClientDisconnect if the connection closes.

    Use it after the body has been read, and only around work that changes nothing.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._watcher: asyncio.Task[None] | None = None
        self._has_hung_up = False

    def __enter__(self) -> None:
        task = asyncio.current_task()
        assert task
        self._task = task
        self._timer = task.get_loop().call_later(_WATCH_AFTER_SECONDS, self._start_watching)

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        if self._watcher:
            self._watcher.cancel()
        # If the server has cancelled the task too, that must go on.
        if self._has_hung_up and self._task.uncancel() == 0:
            raise ClientDisconnect from None

    def _start_watching(self) -> None:
        self._watcher = asyncio.create_task(self._watch())

    async def _watch(self) -> None:
        while (await self._request.receive())["type"] != "http.disconnect":
            pass
        self._has_hung_up = True
        self._task.cancel()
