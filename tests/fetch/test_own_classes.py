"""A team's own ProviderBase as a source."""

import pytest

from domain.errors import SetupError


def own(name="Echo", **more):
    fields = {"day": "Date", "amount": "Decimal", "seen": "JSON"}
    return {"OWN": {"class": f"tests.support.own_providers:{name}", "fields": fields, **more}}


async def test_its_data_is_read_like_an_answer_under_the_merged_policy(start, cds, logs):
    providers = own(body={"of": "{CDS.programme}"}, retry={"maxAttempts": 1})
    gateway = await start(["api"], providers={**providers, "CDS": cds.settings()})
    value = (await gateway.fetch("OWN", parameters={"p": "q"}))["OWN"]["value"]
    seen = {"accountId": 123456, "experimentId": None, "parameters": {"p": "q"}}
    assert value == {"day": "2026-01-02", "amount": 1.1, "seen": {**seen, "body": {"of": "Gaming"}}}
    assert (await gateway.failure("OWN", accountId=1))["cause"] == "ACCOUNT_ID_NOT_FOUND"
    assert "its field day is not a Date" in (await gateway.failure("OWN", accountId=2))["message"]
    assert "is not JSON" in (await gateway.failure("OWN", accountId=3))["message"]
    assert "is not JSON" in (await gateway.failure("OWN", accountId=4))["message"]
    await gateway.fetch("OWN", accountId=5)
    assert logs("provider.crashed")[0]["exception"].endswith("cannot reach postgres://…\n")
    invalid = {"provider": "acme-echo", "reason": "response_invalid"}
    assert await gateway.metric("crossdock_provider_attempts_total", **invalid) == 3
    policy = gateway.services.providers._runtime.policies["acme-echo", "echo"]
    assert (policy.timeout_ms, policy.retry.base_delay_ms, policy.retry.max_attempts) == (
        9000,
        7,
        1,
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Absent", "Cannot load providers.OWN.class: .* no attribute 'Absent'"),
        ("Decimal", "must name a subclass of crossdock.ProviderBase"),
        ("NeedsMore", r"built as NeedsMore\(runtime\).*'password'"),
        ("FixedPolicy", "the limits in providers.OWN would be ignored"),
    ],
)
async def test_a_class_that_cannot_serve_stops_the_start(start, name, message):
    with pytest.raises(SetupError, match=message):
        await start(["api"], providers=own(name, timeoutMs=5))
