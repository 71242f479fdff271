"""Sources against programs that we did not write: oidc-provider and json-server."""

import asyncio
import json
from pathlib import Path

import httpx
import pytest

CLIENTS = Path(__file__).with_name("clients")
SECRET = "a secret: 100% +odd"
CONTACTS = [{"id": 7, "address": {"country": "IE"}, "tags": [{"name": "vip"}]}]
MEMBERS = [{"id": "m-1", "contact": 7, "country": "IE", "points_balance": "120"}]


@pytest.fixture
async def api(commands, folder):
    (folder / "db.json").write_text(json.dumps({"contacts": CONTACTS, "members": MEMBERS}))
    data = await commands.spawn(CLIENTS / "json-server.mjs", "db.json", program=["node"])
    front = await commands.spawn(
        CLIENTS / "protected-api.mjs", await data.address(), program=["node"]
    )
    async with httpx.AsyncClient(base_url=await front.address(), trust_env=False) as client:
        yield client


def source(api, path, client="basic", secret=SECRET, **more):
    address = str(api.base_url).rstrip("/")
    oauth2 = {"tokenUrl": f"{address}/token", "clientId": client, "clientSecret": secret}
    auth = {"oauth2": {**oauth2, "clientAuth": client, "scope": "crm.read"}}
    return {
        "url": f"{address}/api{path}",
        "auth": auth,
        "timeoutMs": 30_000,
        "budgetMs": 60_000,
    } | more


async def test_a_burst_takes_one_token_and_a_revoked_one_is_replaced_unseen(start, api):
    select = "{accountId: id, countryCode: address.country, initiatives: tags[].name}"
    cds = source(api, "/contacts/{accountId}", select=select)
    gateway = await start(["api"], providers={"CDS": cds})
    value = {"accountId": 7, "countryCode": "IE", "initiatives": ["vip"]}

    async def burst():
        answers = await asyncio.gather(*(gateway.fetch("CDS", accountId=7) for _ in range(200)))
        assert answers == [{"CDS": {"value": value, "failure": None}}] * 200
        return (await api.get("/issued")).json()

    (token,) = await burst()
    revoked = await api.post(
        "/token/revocation",
        data={"token": token},
        auth=("basic", "a%20secret%3A%20100%25%20%2Bodd"),
    )
    assert revoked.status_code == 200
    assert len(await burst()) == 2
    assert (await gateway.failure(accountId=8))["cause"] == "ACCOUNT_ID_NOT_FOUND"


async def test_a_search_that_needs_cds_and_a_wrong_secret(start, api, logs):
    providers = {
        "CDS": source(api, "/contacts/{accountId}", select="{countryCode: address.country}"),
        "CRO": source(api, "/contacts/{accountId}", secret="a wrong secret"),
        "LOYALTY": source(
            api,
            "/members?contact={accountId}&country={CDS.countryCode}&id={parameters.card}",
            client="post",
            select="[0]",
            fields={"pointsBalance": "Int"},
        ),
    }
    gateway = await start(["api"], providers=providers)
    results = await gateway.fetch("LOYALTY", "CRO", accountId=7, parameters={"card": "m-1"})
    assert results["LOYALTY"]["value"] == {"pointsBalance": 120}
    assert "answered 401 (invalid_client)" in results["CRO"]["failure"]["message"]
    missing = await gateway.failure("LOYALTY", accountId=7, parameters={"card": "m-2&id=m-1"})
    assert missing["cause"] == "ACCOUNT_ID_NOT_FOUND"
    assert "secret" not in f"{results} {logs()}"
