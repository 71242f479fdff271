"""Sources that the settings add, as callers see them."""

import asyncio
import json
import ssl

import pytest
import trustme
import yaml
from openapi_spec_validator import validate

from resolvers.explorer.source_examples import source_examples
from resolvers.root import build_schema
from tests.support.manual import ROOT, examples, write_python_files
from tests.support.provider import FakeProvider, hang, reply

EVERYTHING = """query($parameters: FetchParameters) {
  fetchSources(
    accountId: 7, sources: [CDS, EXPERIMENT, LOYALTY, RISK], experimentId: "new checkout"
    parameters: $parameters
  ) {
    cds { value { accountId countryCode initiatives } }
    experiment { value { id variant } }
    loyalty { value { tier points balance offers { code endsAt } } }
    risk { value { score } }
  }
}"""


def source(provider, path="/{accountId}", **more):
    return provider.settings(path, **{"fields": {"programme": "String"}, **more})


async def test_the_manuals_example_over_rest_and_graphql(stack, commands, database_url, folder):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    client = authority.issue_cert("client.example")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    client.private_key_pem.write_to_path(folder / "client.key")
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=folder / "ca.pem")
    tls.verify_mode = ssl.CERT_REQUIRED
    authority.issue_cert("127.0.0.1").configure_cert(tls)

    text, servers = examples("docs/sources.md", "yaml")[0], {}
    for name in ("crm", "login", "flags", "loyalty"):
        servers[name] = FakeProvider(tls if name == "loyalty" else None)
        await stack.enter_async_context(servers[name])
        text = text.replace(f"https://{name}.example", servers[name].url)
    crm, login, flags, loyalty = servers.values()
    login.will(reply({"access_token": "t-1", "expires_in": "3600"}))
    contact = {"id": "7", "address": {"country": "GB"}, "tags": [{"name": "vip"}]}
    crm.will(reply({"results": [contact]}))
    flags.will(reply({"key": "new checkout", "variant": "on", "value": True}))
    loyalty.will(
        reply(
            b'{"Tier": "gold", "points": 9007199254740993, "balance": 0.10, '
            b'"offers": [{"code": 10, "ends_at": "2027-01-01T01:00:00+01:00"}]}'
        )
    )
    write_python_files("docs/sources.md", folder)
    tree = yaml.safe_load(text)
    for each in tree["providers"].values():
        each |= {"timeoutMs": 20_000, "budgetMs": 30_000}
    gateway = await commands.serve("--workers", 2, database={"url": database_url}, **tree)
    await gateway.use_served_contract()

    names = ("CDS", "EXPERIMENT", "LOYALTY", "RISK")
    request = {"accountId": 7, "experimentId": "new checkout", "parameters": {"brand": "a&b"}}
    results = await gateway.fetch(*names, **request)
    offers = [{"code": "10", "endsAt": "2027-01-01T00:00:00Z"}]
    assert {name: result["value"] for name, result in results.items()} == {
        "CDS": {"accountId": 7, "countryCode": "GB", "initiatives": ["vip"]},
        "EXPERIMENT": {"id": "new checkout", "variant": "on"},
        "LOYALTY": {"tier": "gold", "points": 2**53 + 1, "balance": 0.1, "offers": offers},
        "RISK": {"score": 0.07},
    }
    answer = await gateway.data(EVERYTHING, parameters={"brand": "a&b"})
    assert {name: result["value"] for name, result in answer.items()} == {
        "cds": {"accountId": "7", "countryCode": "GB", "initiatives": ["vip"]},
        "experiment": {"id": "new checkout", "variant": "on"},
        "loyalty": {"tier": "gold", "points": str(2**53 + 1), "balance": "0.10", "offers": offers},
        "risk": {"score": 0.07},
    }
    assert len(crm.requests) == 2
    assert json.loads(crm.requests[0].body) == {"filter": {"account": 7}, "limit": 1}
    assert crm.requests[0].headers["authorization"] == "Bearer t-1"
    assert flags.requests[0].target == "/ofrep/v1/evaluate/flags/new%20checkout"
    assert json.loads(flags.requests[0].body) == {"context": {"targetingKey": "7"}}
    assert loyalty.requests[0].target == "/GB/members/7?brand=a%26b"
    for name in ("loyalty", "risk"):
        assert (await gateway.health(name))["breaker_state"] == "closed"


async def test_a_needed_source_is_fetched_once_not_shown_and_alone_waited_for(start, cds, cro):
    release = asyncio.Event()
    async with FakeProvider() as slow:
        slow.will(reply({}, wait_for=release.wait))
        providers = {
            "CDS": cds.settings(),
            "CRO": slow.settings(),
            "A": source(cro, "/a/{CDS.programme}"),
            "B": source(cro, "/b/{A.programme}/{CDS.programme}/{tenantId}"),
        }
        gateway = await start(["api"], providers=providers)

        async def release_the_slow_one(reader, writer):
            release.set()
            await reply({"programme": "last"})(reader, writer)

        cro.will(reply({"programme": "first"}), release_the_slow_one)
        results = await gateway.fetch("B", "CRO", tenant="acme")
    assert {name: result["value"] for name, result in results.items()} == {
        "B": {"programme": "last"},
        "CRO": {},
    }
    assert [r.target for r in cro.requests] == ["/a/Gaming", "/b/first/Gaming/acme"]
    assert len(cds.requests) == 1


@pytest.mark.parametrize(
    ("act", "cause", "why"),
    [
        (reply(status=404), "ACCOUNT_ID_NOT_FOUND", "it needs CDS. No CDS data found"),
        (hang, "TIMEOUT", "it needs CDS. Timed out calling CDS"),
        (reply({"countryCode": "GB"}), "OTHERS", "it needs CDS.programme, which CDS did not give"),
    ],
)
async def test_a_source_fails_uncalled_with_the_cause_of_its_need(start, cds, cro, act, cause, why):
    cds.will(act)
    limits = {"timeoutMs": 100, "retry": {"maxAttempts": 1}} if act is hang else {}
    providers = {"CDS": cds.settings(**limits), "A": source(cro, "/{CDS.programme}")}
    failure = await (await start(["api"], providers=providers)).failure("A")
    assert (failure["source"], failure["cause"], cro.requests) == ("A", cause, [])
    assert failure["message"].startswith(f"A was not called for accountId 123456: {why}")


async def test_parameters_are_checked_before_any_call(start, cds, cro):
    providers = {
        "CDS": cds.settings(),
        "A": source(cro, "/{parameters.brand}"),
        "B": source(cro, "/{A.programme}?e={experimentId}"),
    }
    gateway = await start(["api"], providers=providers)
    for change, words in [
        ({"parameters": None}, "parameters.brand is required when sources contains B"),
        ({"parameters": {"brand": None}}, "parameters.brand is required"),
        ({"parameters": {"brand": 1}}, "parameters.brand must be a string"),
        ({"parameters": {"brand": ".."}}, "parameters.brand is part of a path"),
        ({"parameters": {"brand": "x" * 2001}}, "at most 2000"),
        ({"parameters": []}, "parameters must be an object"),
        ({"experimentId": None}, "experimentId is required when sources contains B"),
        ({"sources": ["C"]}, "only CDS, CRO, EXPERIMENT, A and B"),
    ]:
        body = {"accountId": 1, "sources": ["CDS", "B"], "experimentId": "e"}
        body |= {"parameters": {"brand": "x"}, **change}
        response = await gateway.post("/v1/fetch", json=body, headers={"ce-id": "x"})
        assert (response.status_code, words in response.text) == (400, True), response.text
    query = "{ fetchSources(accountId: 1, sources: [CDS, A], parameters: {}) { __typename } }"
    assert (await gateway.error(query))[0] == "BAD_USER_INPUT"
    assert cds.requests == cro.requests == []
    assert await gateway.failure("CDS") is None


async def test_one_query_shares_calls_only_between_equal_parameters(start, cds):
    gateway = await start(["api"], providers={"A": source(cds, "/{parameters.from}")})
    field = 'fetchSources(accountId: 1, sources: [A], parameters: {from: "%s"}) { __typename }'
    await gateway.graphql(f"{{ a: {field % 'x'} b: {field % 'y'} c: {field % 'x'} }}")
    assert sorted(request.target for request in cds.requests) == ["/x", "/y"]


async def test_awkward_names_give_a_valid_schema_contract_and_example(start, cds):
    fields = {
        "class": "Date",
        "from": [[{"items": "JSON"}]],
        "_id": "Boolean",
        "From": {"a": "Int"},
    }
    value = {"class": "2026-01-02", "from": [[{"items": {"a": [1]}}, None]], "_id": True}
    cds.will(reply(value))
    names = ("CUSTOMER", "CREDIT_CHECK", "IN", "S3_V2")
    gateway = await start(["api"], providers=dict.fromkeys(names, source(cds, fields=fields)))
    assert [each["value"] for each in (await gateway.fetch(*names)).values()] == [value] * 4
    query = """{ fetchSources(accountId: 1, sources: [CREDIT_CHECK]) {
      creditCheck { value { class from { items } _id } } in { __typename } s3V2 { __typename }
    } }"""
    for _ in range(2):  # The second run takes the fast path.
        assert await gateway.data(query) == {
            "creditCheck": {"value": value},
            "in": None,
            "s3V2": None,
        }
    for example in source_examples(gateway.services.fetch.catalog):
        assert "errors" not in await gateway.graphql(example)
    validate((await gateway.get("/openapi.json")).json())
    contract = yaml.safe_load((await gateway.get("/contracts/fetch.yaml")).text)
    validate(contract)
    schemas = contract["components"]["schemas"]
    assert schemas["DataProviderSource"]["enum"] == ["CDS", "CRO", "EXPERIMENT", *names]
    assert "localeCode" in schemas["CustomerData"]["properties"]


async def test_with_no_new_source_callers_see_what_is_checked_in(start, cds):
    gateway = await start(["api"], providers={"CDS": cds.settings(select="@", method="POST")})
    schema = build_schema(gateway.services.fetch.catalog)
    assert f"{schema}\n" == (ROOT / "schema/schema.graphql").read_text()
    served = (await gateway.get("/contracts/fetch.yaml")).text
    assert served == (ROOT / "rest_compat/contracts/fetch.yaml").read_text()
    assert await gateway.failure(parameters="ignored, like any unknown key") is None


async def test_quotas_metrics_and_cost_know_a_new_source(start, cds, cro):
    quota = {"limit": 1, "timeoutMs": 20_000}
    providers = {"CDS": cds.settings(), "A": source(cro, "/{CDS.programme}", quota=quota)}
    gateway = await start(["api"], providers=providers, limits={"maxCost": 1500})
    assert await gateway.failure("A") is None
    assert "quota is spent" in (await gateway.failure("A"))["message"]
    assert await gateway.metric("crossdock_provider_attempts_total", provider="a") == 2
    query = "{ fetchSources(accountId: 1, sources: [%s]) { __typename } }"
    assert "errors" not in await gateway.graphql(query % "CDS")
    assert (await gateway.error(query % "A"))[0] == "LIMIT_EXCEEDED"
