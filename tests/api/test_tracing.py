from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from starlette.requests import Request
from starlette.responses import Response

from crossdock.web.listen import address_of, listen
from crossdock.web.worker import serving
from tests.support.gateway import open_test_gateway

TRACE, PARENT = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"


async def test_spans_are_exported_and_the_trace_goes_on_to_providers(cds, database_url):
    spans = []

    async def collector(scope, receive, send):
        exported = ExportTraceServiceRequest.FromString(await Request(scope, receive).body())
        spans.extend(exported.resource_spans[0].scope_spans[0].spans)
        await Response()(scope, receive, send)

    with listen("127.0.0.1", 0) as listener:
        settings = {
            "database": {"url": database_url},
            "providers": {"CDS": cds.settings()},
            "tracing": {"enabled": True, "endpoint": f"{address_of(listener)}/v1/traces"},
        }
        async with serving(collector, listener), open_test_gateway(settings) as gateway:
            gateway.headers["traceparent"] = f"00-{TRACE}-{PARENT}-01"
            await gateway.fetch("CDS")
    attempt, request = spans
    assert (request.name, attempt.name) == ("POST /v1/data-provider/fetch", "GET cds")
    assert (request.parent_span_id.hex(), attempt.parent_span_id) == (PARENT, request.span_id)
    assert cds.requests[0].headers["traceparent"] == f"00-{TRACE}-{attempt.span_id.hex()}-01"
