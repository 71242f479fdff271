"""OAuth 2, basic authentication and token files."""

import asyncio
import base64
from urllib.parse import parse_qsl

import pytest

from adapters.fetch.connections import open_session
from adapters.fetch.oauth2 import OAuth2Credentials
from domain.providers.errors import ProviderError
from domain.settings import OAuth2Settings
from tests.support.provider import reply
from tests.support.waiting import eventually

SECRET = "hush: 50%+"


def oauth2(issuer, **more):
    return {"tokenUrl": f"{issuer.url}/token", "clientId": "a b", "clientSecret": SECRET, **more}


def token(name, **more):
    return reply({"access_token": f"hush-{name}", **more})


def sent_tokens(provider):
    return [r.headers["authorization"].removeprefix("Bearer hush-") for r in provider.requests]


@pytest.fixture
def with_oauth2(start, cds, cro):
    """`cro` is the issuer."""

    def with_oauth2(policy=None, **more):
        source = cds.settings(auth={"oauth2": oauth2(cro, **more)}, **policy or {})
        return start(["api"], providers={"CDS": source})

    return with_oauth2


async def test_a_burst_asks_for_one_token_with_basic_authentication(with_oauth2, cds, cro):
    cro.will(token(1))
    gateway = await with_oauth2(scope=["read", "list"])
    assert await asyncio.gather(*(gateway.failure() for _ in range(50))) == [None] * 50
    (asked,) = cro.requests
    assert base64.b64decode(asked.headers["authorization"][6:]) == b"a%20b:hush%3A%2050%25%2B"
    form = dict(parse_qsl(asked.body.decode()))
    assert form == {"grant_type": "client_credentials", "scope": "read list"}
    assert set(sent_tokens(cds)) == {"1"}


async def test_the_secret_can_go_in_the_form(with_oauth2, cro):
    cro.will(token(1))
    await (await with_oauth2(clientAuth="post", audience="crm")).fetch("CDS")
    form = dict(parse_qsl(cro.requests[0].body.decode()))
    assert (form["client_id"], form["client_secret"], form["audience"]) == ("a b", SECRET, "crm")
    assert "authorization" not in cro.requests[0].headers


async def test_a_401_gets_one_counted_attempt_with_a_new_token(with_oauth2, cds, cro):
    cro.will(token(1), token(2), token(3))
    cds.will(reply(status=401), reply({}))
    quota = {"limit": 9, "timeoutMs": 20_000}
    gateway = await with_oauth2({"retry": {"maxAttempts": 1}, "quota": quota})
    assert await gateway.failure() is None
    assert sent_tokens(cds) == ["1", "2"]
    assert await gateway.metric("crossdock_provider_attempts_total", provider="cds") == 2
    assert (await gateway.health())["quota"]["used_count"] == 2


async def test_a_provider_that_refuses_every_token_does_not_drain_the_issuer(with_oauth2, cds, cro):
    cro.will(*map(token, range(30)))
    cds.will(reply(status=401))
    gateway = await with_oauth2()
    assert "returned 401" in (await gateway.failure())["message"]
    assert sent_tokens(cds) == ["0", "1"]
    for _ in range(20):
        await gateway.fetch("CDS")
    assert len(cro.requests) < 8


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (reply({"error": "invalid_client", "detail": SECRET}, 401), "401 (invalid_client)"),
        (reply({"error": SECRET}, 404), "answered 404. Check auth.oauth2"),
        (reply({"access_token": "hush\r\nX: 1"}), "200 with no access_token"),
        (reply(b"<html>hush", 503), "answered 503"),
    ],
)
async def test_a_failing_issuer_is_named_and_no_secret_shows(
    with_oauth2, cds, cro, logs, sql, act, words
):
    cro.will(act)
    gateway = await with_oauth2({"retry": {"maxAttempts": 1}})
    failure = await gateway.failure()
    assert (failure["cause"], words in failure["message"], cds.requests) == ("OTHERS", True, [])
    rows = await eventually(
        lambda: sql.value("SELECT string_agg(m::text, '') FROM provider_execution_metrics m")
    )
    assert "hush" not in f"{failure} {logs()} {rows} {(await gateway.get('/metrics')).text}"


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
async def credentials(cro):
    settings = OAuth2Settings.model_validate(oauth2(cro))
    clock = Clock()
    made = OAuth2Credentials("CDS", settings, lambda: open_session(None, None), clock)
    made.clock = clock
    yield made
    await made.close()


async def test_a_token_is_renewed_before_it_expires_while_the_old_one_serves(credentials, cro):
    cro.will(token(1, expires_in="600"), token(2))
    assert await credentials.authorization() == "Bearer hush-1"
    credentials.clock.now = 539
    assert (await credentials.authorization(), len(cro.requests)) == ("Bearer hush-1", 1)
    credentials.clock.now = 541
    assert await credentials.authorization() == "Bearer hush-1"

    async def renewed():
        return await credentials.authorization() == "Bearer hush-2"

    await eventually(renewed)
    credentials.clock.now = 10**9  # With no `expires_in`, it serves until it is refused.
    assert credentials.refused("Bearer hush-1")
    assert (await credentials.authorization(), len(cro.requests)) == ("Bearer hush-2", 2)


async def test_a_failing_issuer_is_asked_ever_less_often_and_then_recovers(credentials, cro):
    cro.will(reply(status=500))
    for step in range(1000):
        credentials.clock.now = step / 100
        with pytest.raises(ProviderError, match="answered 500"):
            await credentials.authorization()
    assert 5 <= len(cro.requests) <= 7
    cro.will(token(1))
    credentials.clock.now += 5
    assert await credentials.authorization() == "Bearer hush-1"


async def test_basic_authentication_and_a_token_file(start, cds, cro, tmp_path):
    file = tmp_path / "token"
    providers = {
        "CDS": cds.settings(auth={"tokenFile": str(file)}),
        "CRO": cro.settings(auth={"basic": {"username": "zoë", "password": "a:b"}}),
    }
    gateway = await start(["api"], providers=providers)
    results = await gateway.fetch("CDS", "CRO")
    assert "providers.CDS.auth.tokenFile cannot be read" in results["CDS"]["failure"]["message"]
    assert base64.b64decode(cro.requests[0].headers["authorization"][6:]).decode() == "zoë:a:b"
    for text in ("hush-1\n", "", "hush-22"):
        file.write_text(text)
        assert await gateway.failure() is None
    assert sent_tokens(cds) == ["1", "1", "22"]
