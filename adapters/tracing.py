"""OpenTelemetry: a span for each request and each provider attempt. Needs the `otel` extra.

No span holds a URL, a header or a query, since those can hold credentials and card numbers.
"""

import asyncio
import os
from types import SimpleNamespace
from typing import Any

import aiohttp
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.sdk.trace.sampling import ParentBasedTraceIdRatio
from opentelemetry.trace import Span, SpanKind, StatusCode
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Tracing:
    """Creates this process's spans, and sends them to an OTLP collector in the background."""

    def __init__(self, endpoint: str | None, sample_ratio: float) -> None:
        self._provider = TracerProvider(
            ParentBasedTraceIdRatio(sample_ratio),
            Resource.create({"service.name": os.environ.get("OTEL_SERVICE_NAME", "crossdock")}),
            shutdown_on_exit=False,
        )
        self._provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter(endpoint)))
        self._tracer = self._provider.get_tracer("crossdock")
        self._propagator = TraceContextTextMapPropagator()

    async def close(self) -> None:
        await asyncio.to_thread(self._provider.shutdown)

    def around(self, app: ASGIApp) -> ASGIApp:
        """Wrap the app so that each HTTP request gets a span, named after its route."""

        async def traced(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["type"] != "http":
                return await app(scope, receive, send)

            async def traced_send(message: Message) -> None:
                if message["type"] == "http.response.start":
                    route = getattr(scope.get("route"), "path", "other")
                    span.update_name(f"{scope['method']} {route}")
                    span.set_attributes(
                        {"http.request.method": scope["method"], "http.route": route}
                    )
                    _set_status(span, message["status"])
                await send(message)

            parent = self._propagator.extract(Headers(scope=scope))
            with self._tracer.start_as_current_span(
                scope["method"], parent, SpanKind.SERVER, record_exception=False
            ) as span:
                await app(scope, receive, traced_send)

        return traced

    def for_provider(self, name: str) -> aiohttp.TraceConfig:
        """Hooks for aiohttp that give each call a span, and pass the trace on to the provider."""

        async def on_start(session: object, call: SimpleNamespace, request: Any) -> None:
            call.span = self._tracer.start_span(f"{request.method} {name}", kind=SpanKind.CLIENT)
            self._propagator.inject(request.headers, trace.set_span_in_context(call.span))

        async def on_response(session: object, call: SimpleNamespace, request: Any) -> None:
            _set_status(call.span, request.response.status)
            call.span.end()

        async def on_error(session: object, call: SimpleNamespace, request: Any) -> None:
            call.span.set_status(StatusCode.ERROR, type(request.exception).__name__)
            call.span.end()

        config = aiohttp.TraceConfig()
        config.on_request_start.append(on_start)
        config.on_request_end.append(on_response)
        config.on_request_exception.append(on_error)
        return config


def _set_status(span: Span, status: int) -> None:
    span.set_attribute("http.response.status_code", status)
    if status >= 500:
        span.set_status(StatusCode.ERROR)
