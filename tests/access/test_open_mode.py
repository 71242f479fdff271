import pytest
from websockets import InvalidStatus

from tests.support.access import bearer, key

APP = "https://app.example"


async def test_foreign_hosts_and_origins_are_refused(start):
    gateway = await start()
    for headers, status in [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Origin": gateway.url}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": "[::1"}, 403),
        ({"Origin": APP}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
    ]:
        response = await gateway.get("/graphql?query={__typename}", headers=headers)
        assert response.status_code == status, headers
    with pytest.raises(InvalidStatus, match="403"):
        async with gateway.socket(origin=APP):
            pass


async def test_trusting_upstream_takes_any_host(start):
    gateway = await start(auth={"trustUpstream": True})
    assert await gateway.data("{ __typename }", {"Host": "gateway.example"}) == "Query"


@pytest.mark.parametrize("auth", [{}, {"apiKeys": [key("k")]}])
async def test_cors_answers_only_configured_origins(start, auth):
    gateway = await start(cors={"origins": [APP]}, auth=auth)
    asks = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization",
    }
    for origin, allowed in ((APP, APP), ("https://other.example", None)):
        preflight = await gateway.options("/graphql", headers={"Origin": origin, **asks})
        real = await gateway.get("/jobs/1", headers={"Origin": origin, **bearer("k")})
        assert {r.headers.get("access-control-allow-origin") for r in (preflight, real)} == {
            allowed
        }


async def test_another_host_is_refused_before_anything_listens(commands):
    refused = await commands.run("serve", "--host", "0.0.0.0")
    (line,) = refused.errors.splitlines()
    assert (refused.code, "crossdock keys new" in line, "auth.trustUpstream" in line) == (
        1,
        True,
        True,
    )
