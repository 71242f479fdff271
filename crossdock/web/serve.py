"""`crossdock serve`: one process, or several that share a port."""

import asyncio
import multiprocessing
import os
import socket
import tempfile
from collections.abc import Callable, Collection
from multiprocessing.process import BaseProcess

import structlog
import uvloop
from prometheus_client.multiprocess import mark_process_dead

from crossdock.composition.decisions import build_broker
from crossdock.composition.exports import open_storage
from crossdock.composition.fetch import check_source_files
from crossdock.composition.process import build_tracing
from crossdock.logs import configure_logging
from crossdock.settings import Role, Settings
from crossdock.web.probes import METRICS_FOLDER
from crossdock.web.worker import open_gateway, stop_requested
from domain.concurrency.signals import wait_for_signal

log = structlog.get_logger()

_CHECK_SECONDS = 1.0


async def serve(
    settings: Settings,
    roles: Collection[Role],
    listener: socket.socket,
    workers: int,
    announce: Callable[[], None],
) -> None:
    stop = stop_requested()
    await _check_before_starting(settings, roles)
    if workers == 1:
        async with open_gateway(settings, roles, listener):
            announce()
            await stop.wait()
        return

    def spawn() -> BaseProcess:
        context = multiprocessing.get_context("spawn")
        worker = context.Process(target=_run_worker, args=(settings, roles, listener))
        worker.start()
        return worker

    with tempfile.TemporaryDirectory(prefix="crossdock-metrics-") as folder:
        os.environ[METRICS_FOLDER] = folder
        running = [spawn() for _ in range(workers)]
        announce()
        try:
            await _replace_dead_workers(running, spawn, stop)
        finally:
            listener.close()
            for worker in running:
                worker.terminate()
            for worker in running:
                worker.join()


async def _check_before_starting(settings: Settings, roles: Collection[Role]) -> None:
    """Find bad settings before any worker starts, since a worker would only restart for ever."""
    if Role.API in roles and (warning := settings.http_ingestion_warning):
        log.warning("decision.http_ingestion_on", message=warning)
    build_broker(settings)
    check_source_files(settings)
    if tracing := build_tracing(settings):
        await tracing.close()
    if Role.EXPORTS in roles:
        async with open_storage(settings) as storage:
            await storage.check()


async def _replace_dead_workers(
    workers: list[BaseProcess], spawn: Callable[[], BaseProcess], stop: asyncio.Event
) -> None:
    while not await wait_for_signal(stop, _CHECK_SECONDS):
        for index, worker in enumerate(workers):
            if not worker.is_alive():
                log.error("worker.died", pid=worker.pid, exit_code=worker.exitcode)
                mark_process_dead(worker.pid)  # type: ignore[no-untyped-call]
                workers[index] = spawn()


def _run_worker(settings: Settings, roles: Collection[Role], listener: socket.socket) -> None:
    async def until_stopped() -> None:
        stop = stop_requested()
        if parent := multiprocessing.parent_process():
            # An orphan would hold the port against the next start.
            asyncio.get_running_loop().add_reader(parent.sentinel, orphaned, parent.sentinel, stop)
        async with open_gateway(settings, roles, listener):
            await stop.wait()

    def orphaned(sentinel: int, stop: asyncio.Event) -> None:
        asyncio.get_running_loop().remove_reader(sentinel)
        stop.set()

    flush = configure_logging(settings.log.level)
    try:
        uvloop.run(until_stopped())
    except Exception:
        log.exception("worker.failed")
        raise SystemExit(1) from None
    finally:
        flush()  # multiprocessing ends a child without running atexit.
