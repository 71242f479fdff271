"""Celery's tasks are synchronous, so each worker process runs its providers on a thread."""

import asyncio
import atexit
import os
import threading
from collections.abc import Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from crossdock.composition import open_process, start_providers
from crossdock.database import with_database
from crossdock.settings import Settings, load_settings
from domain.providers.base import ProviderBase
from domain.providers.models import Attempt
from domain.providers.runtime import ProviderRuntime
from domain.providers.tasks import TaskStore
from persistence.providers.tasks import PostgresTaskStore

T = TypeVar("T")
_CLOSE_SECONDS = 10


class ProviderThread:
    """A thread with an event loop, on which one worker process keeps its runtime and providers."""

    store: TaskStore
    _runtime: ProviderRuntime

    # They are kept by process id, because a forked child inherits this dict but not the thread.
    _current: ClassVar[dict[int, "ProviderThread"]] = {}
    _starting = threading.Lock()

    @classmethod
    def current(cls) -> "ProviderThread":
        with cls._starting:
            if os.getpid() not in cls._current:
                cls._current[os.getpid()] = cls(load_settings(os.environ.get("CROSSDOCK_CONFIG")))
            return cls._current[os.getpid()]

    @classmethod
    def close_current(cls, **_: object) -> None:
        if thread := cls._current.get(os.getpid()):
            thread._retire()
            thread._thread.join(_CLOSE_SECONDS)

    def __init__(self, settings: Settings) -> None:
        self._providers: dict[type[ProviderBase], ProviderBase] = {}
        self._stop = asyncio.Event()
        self._ready: Future[asyncio.AbstractEventLoop] = Future()
        self._thread = threading.Thread(target=self._run, args=[settings], daemon=True)
        self._thread.start()
        self._loop = self._ready.result()

    def provider(self, provider_class: type[ProviderBase]) -> ProviderBase:
        """Call this on the loop, which a provider's constructor may need."""
        if provider_class not in self._providers:
            self._providers[provider_class] = provider_class(self._runtime)
        return self._providers[provider_class]

    def record(self, attempt: Attempt) -> None:
        self._loop.call_soon_threadsafe(self._runtime.telemetry.record, attempt)

    def wait_for(self, work: Coroutine[Any, Any, T], seconds: float) -> T:
        """Work that overruns may be blocking the loop, so the next caller gets a new thread."""
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            if not wait([future], seconds).done or future.cancelled():
                self._retire()
                raise TimeoutError
            return future.result()
        finally:
            with suppress(RuntimeError):  # The loop has closed.
                future.cancel()

    def _retire(self) -> None:
        """Ask the loop to stop, and let the next `current` start a new thread."""
        with self._starting:
            if self._current.get(os.getpid()) is self:
                del self._current[os.getpid()]
                self._loop.call_soon_threadsafe(self._stop.set)

    def _run(self, settings: Settings) -> None:
        try:
            with with_database(settings) as settings:
                asyncio.run(self._serve(settings))
        except Exception as error:
            if self._ready.done():
                raise
            self._ready.set_exception(error)

    async def _serve(self, settings: Settings) -> None:
        async with open_process(settings, roles=()) as process:
            self._runtime, _ = await start_providers(process)
            self.store = PostgresTaskStore(process.database)
            self._ready.set_result(asyncio.get_running_loop())
            await self._stop.wait()


atexit.register(ProviderThread.close_current)
