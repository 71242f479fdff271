"""`/healthz`, `/readyz` and `/metrics`, which every role answers."""

import math
import os
from collections.abc import Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from crossdock.composition import Process
from crossdock.composition.readiness import database_state

METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"


class _KnownValues(Collector):
    """A registry's metrics without the samples that are NaN, which stands for "not known now".

    Removing the gauge instead would not work across workers, whose values stay in shared files.
    """

    def __init__(self, registry: CollectorRegistry) -> None:
        self._registry = registry

    def collect(self) -> Iterator[Metric]:
        for metric in self._registry.collect():
            metric.samples = [each for each in metric.samples if not math.isnan(each.value)]
            yield metric


def probe_routes(process: Process) -> list[BaseRoute]:
    registry = process.registry
    if METRICS_FOLDER in os.environ:
        # A scrape reaches one worker, which answers for all from the files that they share.
        registry = CollectorRegistry()
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]

    async def alive(request: Request) -> Response:
        return JSONResponse({"status": "ok"})

    async def ready(request: Request) -> Response:
        state = await database_state(process)
        if state == "away":
            return JSONResponse({"status": "unavailable", "cause": "database"}, 503)
        if state == "read-only":
            body = {"status": "unavailable", "cause": "database", "detail": "read-only"}
            return JSONResponse(body, 503)
        return JSONResponse({"status": "ok"})

    async def metrics(request: Request) -> Response:
        return Response(generate_latest(_KnownValues(registry)), media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", alive), Route("/readyz", ready), Route("/metrics", metrics)]
