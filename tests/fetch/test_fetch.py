import asyncio

import pytest

from tests.support.provider import drip, hang, raw, reply, reset

CRO_VALUE = {
    "accountId": 123456,
    "localeCode": "en-GB",
    "countryCode": "GB",
    "jurisdictionalCode": "UK",
}
EXPERIMENT_PATH = "/{experimentId}/accounts/{accountId}?again={experimentId}"
QUERY = """
query($accountId: BigInt!, $sources: [DataProviderSource!]!, $experimentId: String) {
  fetchSources(accountId: $accountId, sources: $sources, experimentId: $experimentId) {
    CDS: cds { ...Customer }
    CRO: cro { ...Customer }
    EXPERIMENT: experiment { value { id variant } failure { source cause message } }
  }
}
fragment Customer on CustomerDataSourceResult {
  value { accountId localeCode countryCode jurisdictionalCode programme initiatives }
  failure { source cause message }
}"""


@pytest.fixture
async def gateway(start, cds, cro):
    """EXPERIMENT shares the `cds` server."""
    providers = {
        "CDS": cds.settings(headers={"Authorization": "Bearer secret"}),
        "CRO": cro.settings(timeoutMs=500, retry={"maxAttempts": 1}),
        "EXPERIMENT": cds.settings(EXPERIMENT_PATH),
    }
    return await start(providers=providers)


async def on_both(gateway, *sources, **body):
    """The REST answer, having checked that GraphQL says the same."""
    results = await gateway.fetch(*sources, **body)
    answer = await gateway.data(QUERY, accountId=123456, sources=sources, **body)
    answer = {source: result for source, result in answer.items() if result}
    for result in answer.values():
        if result["value"]:
            sent = {name: value for name, value in result["value"].items() if value is not None}
            result["value"] = {k: int(v) if k == "accountId" else v for k, v in sent.items()}
    assert answer == results
    return results


def succeeded(value):
    return {"value": value, "failure": None}


def failed(source, cause, message):
    return {"value": None, "failure": {"source": source, "cause": cause, "message": message}}


NO_CDS_DATA = failed("CDS", "ACCOUNT_ID_NOT_FOUND", "No CDS data found for accountId 123456")


async def test_bf_gets_cds_and_cro_which_are_called_in_parallel(gateway, cds, cro):
    value = {"accountId": 123456, "programme": "Gaming", "initiatives": ["free-bet"]}
    together = asyncio.Barrier(2)
    cds.will(reply(value, wait_for=together.wait))
    cro.will(reply(CRO_VALUE, wait_for=together.wait))
    expected = {"CDS": succeeded(value), "CRO": succeeded(CRO_VALUE)}
    assert await on_both(gateway, "CDS", "CRO") == expected


async def test_bf_gets_each_sources_own_failure(gateway, cds, cro):
    cds.will(reply(status=404))
    cro.will(hang)
    assert await on_both(gateway, "CDS", "CRO") == {
        "CDS": NO_CDS_DATA,
        "CRO": failed("CRO", "TIMEOUT", "Timed out calling CRO for accountId 123456"),
    }


@pytest.mark.parametrize("initiative", ["price-promise", "progress-reward"])
async def test_pp_and_prc_get_only_cds(gateway, cds, cro, initiative):
    value = {"accountId": 123456, "programme": "Gaming", "initiatives": [initiative]}
    cds.will(reply(value))
    assert await on_both(gateway, "CDS") == {"CDS": succeeded(value)}
    assert cro.requests == []


@pytest.mark.parametrize("status", [400, 500, 503, 504])
async def test_any_other_http_error_is_others(gateway, cds, status):
    cds.will(reply(b"secret body", status))
    message = f"CDS returned {status} for accountId 123456"
    assert await on_both(gateway, "CDS") == {"CDS": failed("CDS", "OTHERS", message)}


async def test_an_experiment_is_found_or_not(gateway, cds):
    value = {"id": "bf-reward-v2", "variant": "treatment"}
    cds.will(reply(value), reply(value), reply(status=404))
    found, missing = [await on_both(gateway, "EXPERIMENT", experimentId=value["id"]) for _ in "ab"]
    message = "No experiment bf-reward-v2 found for accountId 123456"
    assert found == {"EXPERIMENT": succeeded(value)}
    assert missing == {"EXPERIMENT": failed("EXPERIMENT", "ACCOUNT_ID_NOT_FOUND", message)}


async def test_the_cause_comes_from_the_last_attempt(gateway, cds):
    cds.will(reply(status=503), reset, reply(status=404))
    assert await gateway.fetch("CDS") == {"CDS": NO_CDS_DATA}


async def test_a_value_has_the_contracts_fields_that_were_sent_and_no_others(gateway, cds):
    cds.will(
        reply(b'\xef\xbb\xbf{"programme": "", "initiatives": [], "countryCode": null, "x": 1}')
    )
    assert await on_both(gateway, "CDS") == {"CDS": succeeded({"programme": "", "initiatives": []})}


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (hang, "TIMEOUT"),
        (drip, "TIMEOUT"),
        (reset, "OTHERS"),
        (raw(b"\x00\xffsecret\r\n\r\n"), "OTHERS"),
        (raw(b"HTTP/1.1 200 OK\r\nContent-Length: 50\r\n\r\n{"), "OTHERS"),
        (raw(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nsecret\r\n"), "OTHERS"),
        (reply(b"secret", headers={"Content-Encoding": "gzip"}), "OTHERS"),
        (reply(b'{"programme": "\xff"}'), "OTHERS"),
        (reply(b'{"x":' + b"[" * 100_000), "OTHERS"),
        (reply(b"null"), "OTHERS"),
        (reply(status=204), "OTHERS"),
    ],
)
async def test_a_broken_provider_is_classified_while_the_other_succeeds(
    gateway, cro, logs, act, cause
):
    cro.will(act)
    results = await on_both(gateway, "CRO", "CDS")
    assert results["CDS"] == succeeded({"programme": "Gaming"})
    assert results["CRO"]["failure"]["cause"] == cause
    assert not any(word in str(results) for word in ("secret", "127.0.0.1", "unexpected"))
    assert logs("provider.crashed") == []


async def test_an_unconfigured_source_says_so(start):
    message = "CRO is not configured: set providers.CRO.url"
    assert await on_both(await start(), "CRO") == {"CRO": failed("CRO", "OTHERS", message)}


@pytest.mark.parametrize("path", ["/v1/data-provider/fetch", "/v1/fetch"])
@pytest.mark.parametrize("header", ["ce-id", "message-id"])
async def test_the_correlation_id_reaches_the_logs_and_the_providers(
    gateway, cds, cro, logs, path, header
):
    cro.will(reply(status=404))
    name = 'id "é" %s'
    body = {"accountId": 1, "sources": ["CDS", "CRO"]}
    await gateway.post(path, json=body, headers={header: name.encode()})
    assert sorted(line["event"] for line in logs() if line.get("request-id") == name) == [
        f"fetch.{step}" for step in ("completed", "failed", "scheduled", "scheduled", "succeeded")
    ]
    assert cds.requests[0].headers["ce-id"] == name
    assert cds.requests[0].headers["authorization"] == "Bearer secret"


async def test_rest_needs_a_correlation_id_and_graphql_makes_one(gateway, cds, logs):
    response = await gateway.post("/v1/fetch", json={"accountId": 1, "sources": ["CDS"]})
    assert (response.status_code, "ce-id" in response.json()["message"]) == (400, True)
    await gateway.data(QUERY, accountId=1, sources=["CDS"])
    assert [r.headers["ce-id"] for r in cds.requests] == [logs("fetch.completed")[0]["request-id"]]


async def test_an_invalid_request_names_its_field_and_calls_nobody(gateway, cds):
    experiment = {"sources": ["CDS", "EXPERIMENT"]}
    cases = [
        *(("accountId", {"accountId": v}) for v in (None, 0, -1, 2**63, 1.5, True, "x", [1])),
        *(("sources", {"sources": v}) for v in (None, [], ["CDS", "CDS"], ["cds"], [[]], 1)),
        *(
            ("experimentId", {**experiment, "experimentId": value})
            for value in (None, "", "  ", ".", "..", 7, "a\nb", "x" * 257)
        ),
        ("experimentId", experiment),
    ]
    for field, change in cases:
        body = {"accountId": 1, "sources": ["CDS"], **change}
        response = await gateway.post("/v1/fetch", json=body, headers={"ce-id": "x"})
        assert (response.status_code, field in response.json()["message"]) == (400, True), body
        code, message = await gateway.error(QUERY, **body)
        assert (code, field in message) == ("BAD_USER_INPUT", True), body
    assert cds.requests == []


async def test_a_body_that_is_not_a_json_object_is_refused(gateway):
    deep, huge = b"[" * 100_000, b'{"accountId": ' + b"9" * 5000 + b"}"
    for body in (
        b"",
        b"{",
        b"[]",
        b'"\xff"',
        b'{"a": "\\ud800"}',
        b"1e99999999999999999999",
        deep,
        huge,
    ):
        response = await gateway.post("/v1/fetch", content=body, headers={"ce-id": "x"})
        assert response.status_code == 400
        assert response.json()["message"].startswith("The request body")


async def test_a_tenant_must_be_well_formed(gateway):
    for tenant in ("", "a b", "*", "x" * 65):
        response = await gateway.post("/v1/fetch", headers={"ce-id": "x", "X-Tenant-Id": tenant})
        assert (response.status_code, "X-Tenant-Id" in response.text) == (400, True)
    assert await gateway.failure(tenant="0b9a7c52-1f0e-4c57-9d3e-6f1f7f3a2b10") is None


async def test_the_largest_account_id_survives_both_ways(gateway, cds):
    largest = 2**63 - 1
    cds.will(reply({"accountId": largest}))
    assert (await gateway.fetch("CDS", accountId=largest))["CDS"]["value"]["accountId"] == largest
    for sent in (largest, str(largest)):
        answer = await gateway.data(QUERY, accountId=sent, sources=["CDS"])
        assert answer["CDS"]["value"]["accountId"] == str(largest)
    assert {request.target for request in cds.requests} == {f"/accounts/{largest}"}


async def test_an_experiment_id_cannot_change_the_address(gateway, cds):
    await gateway.fetch("EXPERIMENT", experimentId="../a?b=c&d#é {accountId}%2F")
    encoded = "..%2Fa%3Fb%3Dc%26d%23%C3%A9%20%7BaccountId%7D%252F"
    assert cds.requests[0].target == f"/{encoded}/accounts/123456?again={encoded}"


async def test_no_cookie_passes_from_one_call_to_the_next(start, cds):
    cds.will(reply({}, headers={"Set-Cookie": "session=1"}))
    by_name = {
        "url": f"http://localhost:{cds.port}/{{accountId}}"
    }  # cookies from an IP are ignored
    gateway = await start(providers={"CDS": by_name})
    assert [await gateway.failure(), await gateway.failure()] == [None, None]
    assert "cookie" not in cds.requests[1].headers


async def test_one_query_calls_a_source_once_for_an_account(gateway, cds, cro):
    query = """{
      a: fetchSources(accountId: 1, sources: [CDS]) { cds { value { programme } } }
      b: fetchSources(accountId: "1", sources: [CRO, CDS]) { cds { value { programme } } }
      c: fetchSources(accountId: 2, sources: [CDS]) { cds { value { programme } } }
    }"""
    answer = (await gateway.graphql(query))["data"]
    assert answer["a"] == answer["b"] == {"cds": {"value": {"programme": "Gaming"}}}
    assert sorted(request.target for request in cds.requests) == ["/accounts/1", "/accounts/2"]
    await gateway.graphql(query)
    assert (len(cds.requests), len(cro.requests)) == (4, 2)


async def test_a_refused_fetch_is_logged_under_its_ce_id(start, logs):
    gateway = await start(["api"])
    good = {"accountId": 1, "sources": ["CDS"]}
    await gateway.post("/v1/fetch", json={**good, "accountId": 0}, headers={"ce-id": "field"})
    await gateway.post("/v1/fetch", content=b"{", headers={"ce-id": "json"})
    await gateway.post("/v1/fetch", json=good, headers={"ce-id": "tenant", "X-Tenant-Id": "a b"})
    query = "{ fetchSources(accountId: 0, sources: [%s]) { __typename } }"
    await gateway.graphql(query % "CDS", {"ce-id": "argument"})
    await gateway.graphql(query % "OTHER", {"ce-id": "enum"})
    reasons = {line["request-id"]: line["reason"] for line in logs("request.refused")}
    assert {name: reason.split()[0] for name, reason in reasons.items()} == {
        "field": "accountId",
        "json": "The",
        "tenant": "X-Tenant-Id",
        "argument": "accountId",
        "enum": "GRAPHQL_VALIDATION_FAILED",
    }
