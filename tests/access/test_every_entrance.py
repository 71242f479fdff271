"""Walks every route and root field. A new one fails here until its scope is written down."""

import asyncio
import re
from contextlib import suppress

import pytest
from graphql import get_named_type, is_leaf_type, is_required_argument
from websockets import ConnectionClosed

from crossdock.web.app import routes_of
from domain.access.caller import Scope
from resolvers.root import build_schema
from resolvers.transport.library_internals import core_schema
from tests.support.access import bearer, key

PUBLIC = {
    "/",
    "/healthz",
    "/readyz",
    "/metrics",
    "/openapi.json",
    "/contracts",
    "/contracts/fetch.yaml",
    "/explorer",
}
PUBLIC |= {"/docs", "/docs/", "/docs/assets"}
SCOPES = {
    "fetch": "POST /v1/(data-provider/)?fetch|fetchSources",
    "health:read": "GET /api/v1/provider-health/.*|provider(Health(Changed)?|Executions|Series)",
    "admin": "setProviderQuota|resetProviderBreaker",
    "exports:read": "GET /jobs/.*|export(Jobs?|JobProgress|Queue(Changed)?)",
    "exports:write": "POST /jobs.*|(submit|cancel|redrive)ExportJob",
    "decisions:read": "decision(s|Stats|Breakdown|Ingestion|sReceived)?",
    "decisions:write": "POST /v1/decision-events|ingestDecisionEvent",
    "powerfill:read": "GET /api/powerfill/.*|powerFillRun(s|Ended)?",
    "powerfill:write": "(POST|PUT|PATCH|DELETE) /api/powerfill/.*|[a-z]+PowerFillRun",
}
EXAMPLES = {
    "BigInt": "1",
    "DataProviderSource": "CDS",
    "DecisionDimension": "RULE",
    "ExportRequestInput": "[]",
    "PowerFillRunStatus": "Allocating",
}


# These two fields need the scope of whatever they are asked for.
RUN = "00000000-0000-4000-8000-000000000000"
BY_ID = {
    'node(id: "J1")': "exportJob",
    'node(id: "Decision:1")': "decision",
    f'node(id: "{RUN}")': "powerFillRun",
    'node(id: "ProviderHealth:a:b:c")': "providerHealth",
    '_entities(representations: [{__typename: "ExportJob", id: "J1"}])': "exportJob",
    '_entities(representations: [{__typename: "Decision", transactionId: "1"}])': "decision",
    f'_entities(representations: [{{__typename: "PowerFillRun", id: "{RUN}"}}])': "powerFillRun",
}
# When these are allowed they send nothing.
SILENT = ("powerFillRunEnded", "decisionsReceived")


def scope_of(entrance):
    (scope,) = [scope for scope, pattern in SCOPES.items() if re.fullmatch(pattern, entrance)]
    return scope


def attempts(scope):
    """Headers, and whether they must be refused as unauthenticated, as forbidden, or not."""
    yield {}, 401
    yield bearer("unknown"), 401
    yield bearer(f"all but {scope}", "a"), 403
    yield bearer(f"only {scope}", "b"), 403
    yield bearer(f"only {scope}"), None if scope.startswith(("exports", "decisions")) else 403
    yield bearer(f"only {scope}", "a"), None


@pytest.fixture
async def gateway(start):
    keys = [key(f"only {scope}", [scope], ["a"]) for scope in Scope]
    keys += [key(f"all but {scope}", [s for s in Scope if s != scope]) for scope in Scope]
    return await start(auth={"apiKeys": keys}, graphql={"federation": True})


async def test_every_route(gateway):
    routes = [r for r in routes_of(gateway.process, gateway.services) if "/graphql" not in r.path]
    assert {route.path for route in routes} > PUBLIC
    for route in (route for route in routes if route.path not in PUBLIC):
        for method in route.methods - {"HEAD"}:
            scope, path = scope_of(f"{method} {route.path}"), re.sub(r"\{\w+\}", "1", route.path)
            for headers, refusal in attempts(scope):
                status = (await gateway.request(method, path, headers=headers)).status_code
                assert (status if status in (401, 403) else None) == refusal, (
                    method,
                    path,
                    headers,
                )
            foreign = await gateway.request(
                method, f"{path}?tenant_id=b", headers=bearer(f"only {scope}", "a")
            )
            assert foreign.status_code == 403, (method, path)
    assert (await gateway.get("/jobs/1")).headers["www-authenticate"] == "Bearer"


def root_fields():
    schema = core_schema(build_schema(federation=True))
    for call, name in BY_ID.items():
        yield name, f"query {{ {call} {{ __typename }} }}"
    for root in (schema.query_type, schema.mutation_type, schema.subscription_type):
        for name, field in root.fields.items():
            if name in ("node", "_entities", "_service"):  # The last is like introspection.
                continue
            required = {k: v for k, v in field.args.items() if is_required_argument(v)}
            values = (
                f"{k}: {EXAMPLES.get(get_named_type(v.type).name, chr(34) * 2)}"
                for k, v in required.items()
            )
            arguments = f"({', '.join(values)})" if required else ""
            selection = "" if is_leaf_type(get_named_type(field.type)) else "{ __typename }"
            yield name, f"{root.name.lower()} {{ {name}{arguments} {selection} }}"


async def over_a_socket(gateway, query, headers):
    async with gateway.socket(init=False) as socket:
        await socket.send(type="connection_init", payload=headers)
        try:
            await socket.receive()
        except ConnectionClosed:
            assert await socket.close_code() == 4403
            reason = socket.connection.close_reason
            return {"FORBIDDEN" if "tenant" in reason else "UNAUTHENTICATED"}
        await socket.subscribe(query)
        if any(name in query for name in SILENT):  # A refusal would come before this answer.
            await asyncio.sleep(0.05)
            await socket.subscribe("{ __typename }", name="2")
        payload = (await socket.receive())["payload"]
    errors = payload if isinstance(payload, list) else payload.get("errors", [])
    return {error["extensions"]["code"] for error in errors}


def codes_in(answer):
    return {error["extensions"]["code"] for error in answer.get("errors", [])}


async def as_server_sent_events(gateway, query, headers, refusal):
    is_silent = refusal is None and any(name in query for name in SILENT)
    async with gateway.event_stream(query, headers) as results:
        with suppress(TimeoutError):
            return codes_in(await asyncio.wait_for(anext(results), 0.2 if is_silent else 30))
    return set()


async def in_a_batch(gateway, query, headers):
    batch = [{"query": "{ __typename }"}, {"query": query}]
    answer = (await gateway.post("/graphql", json=batch, headers=headers)).json()
    return codes_in(answer[1] if isinstance(answer, list) else answer)


async def test_every_root_field_over_every_transport(gateway):
    refusals = {401: {"UNAUTHENTICATED"}, 403: {"FORBIDDEN"}, None: set()}
    harmless = {"BAD_USER_INPUT", "NOT_FOUND", "CONFLICT", "SCHEMA_INVALID"}
    for name, query in root_fields():
        for headers, refusal in attempts(scope_of(name)):
            seen = [
                await over_a_socket(gateway, query, headers),
                await as_server_sent_events(gateway, query, headers, refusal),
            ]
            if not query.startswith("subscription"):
                seen.append(codes_in(await gateway.graphql(query, headers)))
                seen.append(await in_a_batch(gateway, query, headers))
            assert all(codes - harmless == refusals[refusal] for codes in seen), (
                query,
                headers,
                seen,
            )


async def test_the_rest_needs_no_credential_but_the_schema_does(gateway):
    for path in ("/healthz", "/metrics", "/openapi.json", "/contracts/fetch.yaml", "/graphql"):
        assert (await gateway.get(path, headers={"Accept": "text/html"})).status_code == 200
    for query in ("{ __schema { types { name } } }", "{ _service { sdl } }"):
        assert (await gateway.post("/graphql", json={"query": query})).status_code == 401


async def test_a_write_scope_does_not_read_through_a_mutations_result(gateway):
    started = "mutation { startPowerFillRun { guide { totalCount } } }"
    assert (await gateway.error(started, bearer("only powerfill:write", "a")))[0] == "FORBIDDEN"


async def test_a_quota_that_tenants_share_takes_an_admin_of_all(start, cds):
    gateway = await start(
        auth={"apiKeys": [key("one", tenants=["a"]), key("all")]},
        providers={"CDS": cds.settings(quota={"limit": 5, "scope": "provider"})},
    )
    query = 'mutation { setProviderQuota(providerName: "cds", limit: 0) { providerName } }'
    assert (await gateway.error(query, bearer("one", "a")))[0] == "FORBIDDEN"
    assert await gateway.data(query, bearer("all", "a"))
