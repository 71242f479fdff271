import time

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.support.access import bearer
from tests.support.provider import reply

HEALTH = "/api/v1/provider-health/summary"


class Issuer:
    def __init__(self, server):
        self.server, self.keys = server, {}
        self.publish(first=rsa.generate_private_key(65537, 2048))

    def publish(self, **keys):
        self.keys |= keys
        public = [
            {**self._algorithm(name).to_jwk(private.public_key(), as_dict=True), "kid": name}
            for name, private in keys.items()
        ]
        self.server.will(reply({"keys": public}))

    def _algorithm(self, name):
        return jwt.get_algorithm_by_name(self.algorithm_of(name))

    def algorithm_of(self, name):
        return "RS256" if isinstance(self.keys[name], rsa.RSAPrivateKey) else "ES256"

    def claims(self, **changes):
        usual = {"iss": "https://id.example", "aud": "crossdock", "exp": time.time() + 600}
        claims = usual | {"sub": "dashboard", "scope": "fetch health:read"} | changes
        return {name: value for name, value in claims.items() if value is not None}

    def token(self, name="first", **changes):
        return jwt.encode(
            self.claims(**changes), self.keys[name], self.algorithm_of(name), {"kid": name}
        )


@pytest.fixture
def issuer(cds, monkeypatch):
    monkeypatch.setattr("adapters.access.jwks.MIN_GAP_SECONDS", 0.01)
    return Issuer(cds)


@pytest.fixture
def trusting(start, issuer):
    """Start a gateway that trusts the issuer. Keywords are further `auth.jwt` settings."""
    url = f"http://127.0.0.1:{issuer.server.port}/jwks"
    usual = {"issuer": "https://id.example", "audience": "crossdock", "jwksUrl": url}
    return lambda **more: start(auth={"jwt": usual | more})


@pytest.fixture
async def gateway(trusting):
    return await trusting()


async def status(gateway, token, tenant=None):
    return (await gateway.get(HEALTH, headers=bearer(token, tenant))).status_code


async def test_scopes_and_tenants_come_from_the_claims(gateway, issuer):
    assert await status(gateway, issuer.token()) == 200
    assert await status(gateway, issuer.token(), "a") == 403
    assert await status(gateway, issuer.token(tenants=["a", "b"]), "a") == 200
    assert await status(gateway, issuer.token(scope="fetch")) == 403
    assert await status(gateway, issuer.token(scope=None, scp=["health:read"])) == 200
    assert len(issuer.server.requests) == 1


@pytest.mark.parametrize("claim", ["roles", "scope"])
async def test_a_configured_scopes_claim_is_the_only_one_read(trusting, issuer, claim):
    gateway = await trusting(scopesClaim=claim)
    others = {"scope": None, "scp": "health:read", "scopes": ["health:read"]}
    assert await status(gateway, issuer.token(**others)) == 403
    assert await status(gateway, issuer.token(**{claim: ["health:read"]})) == 200


async def test_a_cognito_access_token(trusting, issuer):
    gateway = await trusting(audience=["app-1", "app-2"], scopePrefix="crossdock/")
    usual = {"aud": None, "client_id": "app-2", "token_use": "access"}
    for changes, expected in (
        ({}, 200),
        ({"scope": "billing/health:read"}, 403),
        ({"client_id": "app-3"}, 401),
        ({"token_use": "id"}, 401),
        ({"token_use": None}, 401),
        ({"aud": "another-api"}, 401),
    ):
        token = issuer.token(**{**usual, "scope": "crossdock/health:read", **changes})
        assert await status(gateway, token) == expected, changes


async def test_claim_names_may_be_dotted_paths(trusting, issuer):
    gateway = await trusting(scopesClaim="access.my.app.roles", tenantsClaim="org.tenants")
    nested = {"access": {"my.app": {"roles": ["health:read"]}}, "org": {"tenants": "a"}}
    assert await status(gateway, issuer.token(**nested), "a") == 200
    assert await status(gateway, issuer.token(**nested), "b") == 403
    exact = {"access.my.app.roles": ["fetch"]}
    assert await status(gateway, issuer.token(**nested, **exact), "a") == 403
    assert await status(gateway, issuer.token(access="text", org=[1])) == 403


async def test_an_issuers_clock_may_be_ahead_by_the_leeway(trusting, issuer):
    soon = time.time() + 25
    early = issuer.token(nbf=soon, iat=soon)
    assert await status(await trusting(), early) == 200
    assert await status(await trusting(leewaySeconds=0), early) == 401


async def test_a_refusal_is_one_line_with_its_reason_and_nothing_of_the_token(
    gateway, issuer, logs
):
    tokens = {
        "has expired": issuer.token(exp=time.time() - 1),
        "auth.jwt.audience": issuer.token(aud="another"),
        "auth.jwt.issuer": issuer.token(iss="https://another.example"),
        "lacks the scope 'health:read'": issuer.token(scope="fetch"),
        "key is not known": "cdk_another",
    }
    for token in tokens.values():
        await status(gateway, token)
        await gateway.graphql("{ providerHealth { tenantId } }", bearer(token))
    async with gateway.socket(init=False) as socket:
        await socket.send(type="connection_init", payload=bearer(tokens["has expired"]))
        assert await socket.close_code() == 4403
    expected = [*(reason for reason in tokens for _ in ("REST", "GraphQL")), "has expired"]
    for line, reason in zip(logs("auth.refused"), expected, strict=True):
        assert reason in line["reason"]
    parts = [part for token in tokens.values() for part in token.split(".")]
    assert [part for part in (*parts, "another", "dashboard") if part in str(logs())] == []


async def test_bad_tokens_are_refused(gateway, issuer):
    stranger, kid = ec.generate_private_key(ec.SECP256R1()), {"kid": "first"}
    for token in (
        issuer.token(exp=time.time() - 1),
        issuer.token(exp=None),
        issuer.token(nbf=time.time() + 600),
        issuer.token(aud="another"),
        issuer.token(aud=None),
        issuer.token(iss="https://id.example.org"),
        jwt.encode(issuer.claims(), None, "none", kid),
        jwt.encode(issuer.claims(), "s" * 32, "HS256", kid),
        jwt.encode(issuer.claims(), stranger, "ES256", kid),
        issuer.token()[:-6],
        "a.b.c",
    ):
        assert await status(gateway, token) == 401, token


async def test_a_rotated_key_is_picked_up_and_an_outage_keeps_the_known_ones(gateway, issuer):
    old = issuer.token()
    assert await status(gateway, old) == 200
    issuer.publish(second=ec.generate_private_key(ec.SECP256R1()))
    assert await status(gateway, issuer.token("second")) == 200
    issuer.server.will(reply(status=500))
    assert (await status(gateway, old), await status(gateway, issuer.token("second"))) == (401, 200)


async def test_with_no_keys_yet_an_outage_is_503(gateway, issuer):
    issuer.server.will(reply(b"[]"))
    assert await status(gateway, issuer.token()) == 503


async def test_a_subscription_ends_when_its_token_expires(gateway, issuer):
    await status(gateway, issuer.token())
    query = "subscription { providerHealthChanged { tenantId } }"
    async with gateway.subscribe(query, bearer(issuer.token(exp=int(time.time()) + 3))) as socket:
        assert await socket.event() == {"tenantId": "default"}
        assert (await socket.receive())["payload"][0]["extensions"]["code"] == "UNAUTHENTICATED"
        assert await socket.close_code() == 4403
