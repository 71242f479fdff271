import pytest

HEALTH = "providerHealth { tenantId }"


@pytest.fixture
async def broken(start, sql):
    gateway = await start()
    await sql.run("DROP TABLE provider_health_minutes")
    return gateway


async def test_an_unexpected_error_is_masked_and_logged_without_the_query(broken, logs):
    answer = await broken.graphql(f"query Private {{ {HEALTH} }}", {"ce-id": "r-1"})
    (error,) = answer["errors"]
    assert (error["message"], error["path"]) == ("Internal server error", ["providerHealth"])
    assert error["extensions"] == {"code": "INTERNAL_SERVER_ERROR", "requestId": "r-1"}
    (line,) = logs("graphql.failed")
    assert (line["request-id"], "provider_health_minutes" in line["exception"]) == ("r-1", True)
    assert "Private" not in str(logs())


@pytest.mark.parametrize(
    "query", [f"{{ {HEALTH} }}", "subscription { providerHealthChanged { tenantId } }"]
)
async def test_it_is_masked_over_a_websocket_too(broken, query):
    async with broken.subscribe(query) as socket:
        message = str(await socket.receive())
    assert "Internal server error" in message
    assert "provider_health" not in message


async def test_it_is_masked_over_rest_too(broken, logs):
    broken.event_hooks = {}
    response = await broken.get("/api/v1/provider-health/summary", headers={"ce-id": "r-2"})
    assert response.status_code == 500
    assert response.json() == {"message": "Internal server error (request r-2)"}
    assert logs("rest.failed")[0]["request-id"] == "r-2"


async def test_a_clients_mistakes_carry_codes(start):
    gateway = await start()
    null_argument = """query($a: BigInt = 1) {
      fetchSources(accountId: $a, sources: CDS) { __typename } }"""
    assert (await gateway.error("{"))[0] == "GRAPHQL_PARSE_FAILED"
    assert (await gateway.error("{ nothing }"))[0] == "GRAPHQL_VALIDATION_FAILED"
    assert (await gateway.error(null_argument, a="x"))[0] == "BAD_USER_INPUT"
    assert (await gateway.error(null_argument, a=None))[0] == "BAD_USER_INPUT"
    assert (await gateway.error("query A { __typename } query B { __typename }"))[0] == (
        "BAD_USER_INPUT"
    )


async def test_unknown_paths_and_methods_answer_in_json(start):
    gateway = await start()
    missing, wrong = await gateway.get("/nothing"), await gateway.get("/v1/fetch")
    assert (missing.status_code, missing.json()) == (404, {"message": "Not Found"})
    assert (wrong.status_code, wrong.headers["allow"]) == (405, "POST")
