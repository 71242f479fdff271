import re

import pytest

from tests.support.waiting import eventually

GRAPHQL_JSON = "application/graphql-response+json"
WATCH = "subscription { providerHealthChanged { tenantId } }"


@pytest.fixture
async def gateway(start):
    return await start(limits={"maxBodyBytes": 2000})


async def test_the_status_of_a_refusal_follows_the_media_type(gateway):
    for accept, status in ((GRAPHQL_JSON, 400), ("application/json", 200)):
        response = await gateway.post("/graphql", json={"query": "{"}, headers={"Accept": accept})
        assert response.status_code == status
        assert response.headers["content-type"] == f"{accept}; charset=utf-8"
        assert "data" not in response.json()


async def test_get_reads_but_does_not_write(gateway):
    read = await gateway.get("/graphql", params={"query": "{ __typename }"})
    write = await gateway.get("/graphql", params={"query": "mutation { __typename }"})
    assert read.json() == {"data": {"__typename": "Query"}}
    assert (write.status_code, write.headers["allow"]) == (405, "POST")


async def test_a_form_post_is_refused(gateway):
    response = await gateway.post("/graphql", data={"query": "{ __typename }"})
    assert response.status_code == 415


@pytest.mark.parametrize("path", ["/graphql", "/v1/fetch"])
async def test_a_body_over_the_limit_is_refused_with_or_without_a_length(gateway, path):
    async def chunks():
        for _ in range(3):
            yield b" " * 1000

    for content in (b" " * 2001, chunks()):
        headers = {"ce-id": "x", "Content-Type": "application/json"}
        response = await gateway.post(path, content=content, headers=headers)
        assert (response.status_code, "limits.maxBodyBytes" in response.text) == (413, True)


async def test_a_browser_gets_the_explorer_with_all_its_files_from_here(gateway):
    page = await gateway.get("/", headers={"Accept": "text/html,*/*;q=0.8"}, follow_redirects=True)
    assets = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', page.text)
    assert "query Fetch" in page.text
    assert {asset.split("/")[0] for asset in assets} == {"explorer"}
    assert {(await gateway.get(f"/{asset}")).status_code for asset in assets} == {200}


async def test_a_socket_runs_queries_and_reports_refusals(gateway):
    async with gateway.subscribe("{ __typename }") as socket:
        assert await socket.event() == "Query"
        assert await socket.receive() == {"type": "complete", "id": "1"}
        await socket.subscribe("{ nothing }")
        refusal = await socket.receive()
        assert refusal["type"] == "error"
        assert refusal["payload"][0]["extensions"] == {"code": "GRAPHQL_VALIDATION_FAILED"}
        await socket.send(type="ping")
        assert await socket.receive() == {"type": "pong"}


async def test_breaking_the_protocol_closes_the_socket_with_its_code(gateway, monkeypatch):
    async with gateway.socket(init=False) as socket:
        await socket.subscribe(WATCH)
        assert await socket.close_code() == 4401
    async with gateway.subscribe(WATCH) as socket:
        await socket.subscribe(WATCH)
        assert await socket.close_code() == 4409
    async with gateway.socket() as socket:
        await socket.send(type="connection_init")
        assert await socket.close_code() == 4429
    async with gateway.socket() as socket:
        await socket.connection.send("not JSON")
        assert await socket.close_code() == 4400
    async with gateway.socket(init=False, subprotocols=None) as socket:
        assert await socket.close_code() == 4406
    monkeypatch.setattr("resolvers.transport.websocket.INIT_TIMEOUT_SECONDS", 0.01)
    async with gateway.socket(init=False) as socket:
        assert await socket.close_code() == 4408


async def test_a_subscription_is_let_go_when_completed_or_dropped(gateway):
    def watching():
        return len(gateway.process.signals._watchers.get("health:default", ()))

    async with gateway.subscribe(WATCH) as socket:
        await socket.subscribe(WATCH, name="2")
        await eventually(lambda: watching() == 2)
        await socket.send(type="complete", id="1")
        await eventually(lambda: watching() == 1)
    await eventually(lambda: watching() == 0)
