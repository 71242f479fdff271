import asyncio
import json
from contextlib import asynccontextmanager

import httpx
import websockets
from prometheus_client.parser import text_string_to_metric_families

from crossdock.composition import build_services, open_process
from crossdock.settings import Role, Settings
from crossdock.web.app import build_app
from crossdock.web.listen import address_of, listen
from crossdock.web.worker import server_options, serving
from tests.support.contract import check_against_contract


class Client(httpx.AsyncClient):
    """Talks to a gateway as its callers do."""

    def __init__(self, url):
        self._served_contract = None
        hooks = {"response": [lambda answer: check_against_contract(answer, self._served_contract)]}
        super().__init__(base_url=url, timeout=60, trust_env=False, verify=False, event_hooks=hooks)
        self.url = url

    async def use_served_contract(self):
        self._served_contract = (await self.get("/openapi.json")).json()

    async def graphql(self, query, headers=None, **variables):
        body = {"query": query, "variables": variables}
        return (await self.post("/graphql", json=body, headers=headers)).json()

    async def data(self, query, headers=None, **variables):
        """The one root field's value."""
        answer = await self.graphql(query, headers, **variables)
        assert "errors" not in answer, answer["errors"]
        (value,) = answer["data"].values()
        return value

    async def error(self, query, headers=None, **variables):
        """The one error's code and message."""
        (error,) = (await self.graphql(query, headers, **variables))["errors"]
        return error["extensions"]["code"], error["message"]

    @asynccontextmanager
    async def socket(self, init=None, **options):
        url = f"{self.url.replace('http', 'ws')}/graphql"
        options = {"subprotocols": ["graphql-transport-ws"], "proxy": None, **options}
        async with websockets.connect(url, **options) as connection:
            socket = Socket(connection)
            if init is not False:
                await socket.send(type="connection_init", payload=init)
                assert await socket.receive() == {"type": "connection_ack"}
            yield socket

    @asynccontextmanager
    async def subscribe(self, query, init=None, **variables):
        async with self.socket(init) as socket:
            await socket.subscribe(query, **variables)
            yield socket

    @asynccontextmanager
    async def event_stream(self, query, headers=None):
        """Yield an iterator of the results that come as server-sent events."""
        headers = {"Accept": "text/event-stream", **(headers or {})}
        async with self.stream("POST", "/graphql", json={"query": query}, headers=headers) as sent:
            yield _results_in(sent)

    async def metric(self, name, **labels):
        families = text_string_to_metric_families((await self.get("/metrics")).text)
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    async def fetch(self, *sources, tenant=None, request_id="test-1", **body):
        headers = {"ce-id": request_id, **({"X-Tenant-Id": tenant} if tenant else {})}
        body = {"accountId": 123456, "sources": sources, **body}
        response = await self.post("/v1/data-provider/fetch", json=body, headers=headers)
        assert response.status_code == 200, response.text
        return response.json()["results"]

    async def failure(self, source="CDS", **options):
        return (await self.fetch(source, **options))[source]["failure"]

    async def health(self, provider="cds", tenant="default"):
        summary = await self.get("/api/v1/provider-health/summary", params={"tenant_id": tenant})
        return next(p for p in summary.json()["providers"] if p["provider_name"] == provider)


async def _results_in(response):
    if response.is_error:
        yield json.loads(await response.aread())
        return
    async for line in response.aiter_lines():
        if line.startswith("data: "):
            yield json.loads(line.removeprefix("data: "))


class Socket:
    def __init__(self, connection):
        self.connection = connection

    async def send(self, **message):
        await self.connection.send(json.dumps(message))

    async def subscribe(self, query, name="1", **variables):
        await self.send(type="subscribe", id=name, payload={"query": query, "variables": variables})

    async def receive(self):
        return json.loads(await asyncio.wait_for(self.connection.recv(), 30))

    async def event(self):
        message = await self.receive()
        assert message["type"] == "next", message
        assert "errors" not in message["payload"], message
        (value,) = message["payload"]["data"].values()
        return value

    async def close_code(self):
        await asyncio.wait_for(self.connection.wait_closed(), 30)
        return self.connection.close_code


@asynccontextmanager
async def open_test_gateway(tree, roles=None):
    quick = {"telemetry": {"flushIntervalMs": 20}, "shutdownSeconds": 1}
    settings = Settings.model_validate({**quick, **tree})
    with listen("127.0.0.1", 0) as listener:
        async with open_process(settings, set(map(Role, roles or Role))) as process:
            services = await build_services(process)
            async with (
                serving(build_app(process, services), listener, **server_options(settings)),
                Client(address_of(listener)) as client,
            ):
                client.services, client.process = services, process
                if services.fetch.catalog.new_sources:
                    await client.use_served_contract()
                yield client
