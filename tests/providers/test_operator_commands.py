import json
import re

from tests.support.provider import reply
from tests.support.waiting import eventually


async def test_a_breaker_and_a_quota_show_in_gauges_and_yield_to_commands(start, commands, cds):
    breaker = {"failureThreshold": 1, "openCooldownSeconds": 3600}
    gateway = await start(
        providers={"CDS": cds.settings(breaker=breaker, retry={"maxAttempts": 1})}
    )

    async def run(*arguments):
        done = await commands.run(*arguments, "--url", gateway.url, "--tenant", "acme")
        assert done.code == 0, done.errors
        return done.output

    async def gauge_becomes(name, value):
        async def is_so():
            return await gateway.metric(f"crossdock_provider_{name}", provider="cds") == value

        await eventually(is_so)

    cds.will(reply(status=500), reply({}))
    await gateway.fetch("CDS", tenant="acme", request_id="the-call")
    await gauge_becomes("breakers_open", 1)
    attempts = await run("providers", "attempts", "CDS", "--outcome", "failed")
    assert re.search(r"cds\W+failed 1/1, dependency_unavailable, HTTP 500, .*the-call", attempts)
    misspelt = await commands.run("providers", "attempts", "cdx", "--url", gateway.url)
    assert (misspelt.code, "The providers are: cds" in misspelt.errors) == (1, True)
    assert re.search(r"(?s)tenant acme.*cds\W+closed", await run("providers", "reset", "CDS"))
    await gauge_becomes("breakers_open", 0)

    await run("providers", "quota", "cds", "--limit", 0, "--window-seconds", 365 * 86400)
    assert "quota" in (await gateway.failure(tenant="acme"))["message"]
    await gauge_becomes("quotas_spent", 1)
    status = json.loads(await run("status", "--json"))
    assert (status["providers"][0]["quota"]["limitCount"], status["errors"]) == (0, {})
    assert "0 of 0" in await run("providers", "quota", "cds")
    assert json.loads(await run("providers", "quota", "cds", "--clear", "--json"))["quota"] is None
    await gauge_becomes("quotas_spent", 0)
