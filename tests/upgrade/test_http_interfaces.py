"""A program that calls a release over HTTP can call today's gateway."""

import pytest
from graphql import build_schema, find_breaking_changes

from tests.support.provider import FakeProvider, reply
from tests.upgrade.compare import assert_no_breaks
from tests.upgrade.compare.routes import route_breaks
from tests.upgrade.compare.values import value_breaks
from tests.upgrade.scenario.answers import answer_breaks, metric_types, statuses_and_media_types
from tests.upgrade.scenario.run_release import CLIENT_TENANTS

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_the_graphql_schema_has_no_breaking_change(old_schema, today):
    changes = find_breaking_changes(old_schema, build_schema(await today.crossdock("schema")))
    assert_no_breaks(f"{change.type.name}: {change.description}" for change in changes)


async def test_the_contract_keeps_every_route(recording, gateway):
    assert_no_breaks(route_breaks(recording.openapi, (await gateway.get("/openapi.json")).json()))


async def test_routes_outside_the_contract_still_answer(recording, gateway):
    assert all(answer["status"] < 400 for answer in recording.other_routes.values())
    answers = await statuses_and_media_types(gateway, recording.other_routes)
    assert_no_breaks(value_breaks(recording.other_routes, answers, "routes"))


async def test_metrics_keep_their_names_and_types(recording, gateway):
    assert "crossdock_provider_attempts" in recording.metrics
    assert_no_breaks(value_breaks(recording.metrics, await metric_types(gateway), "metrics"))


async def test_fetches_get_the_same_answers(recording, gateway):
    assert_no_breaks(await answer_breaks(gateway, recording.fetches))


async def test_the_releases_client_gets_the_same_outcomes(old, recording, gateway):
    healthy, failing = (recording.client_outcomes[tenant].values() for tenant in CLIENT_TENANTS)
    assert all("returned" in outcome for outcome in healthy)
    assert any("raised" in outcome for outcome in failing)
    outcomes = await old.probe("use_client", gateway.url, *CLIENT_TENANTS)
    assert_no_breaks(value_breaks(recording.client_outcomes, outcomes, "client"))


async def test_the_old_client_passes_over_fields_and_sources_that_are_new(old):
    def result(**value):
        return {"value": {**value, "tier": {}}, "failure": None, "ageSeconds": 1.5, "new": []}

    results = {"CDS": result(programme="Gaming"), "CRO": result(), "LOYALTY": result()}
    results["EXPERIMENT"] = result(variant="Gaming")
    async with FakeProvider() as later_gateway:
        later_gateway.will(reply({"results": results, "warnings": []}))
        outcomes = (await old.probe("use_client", later_gateway.url, "a"))["a"]
    assert len(outcomes) == 8
    assert all("Gaming" in str(each.get("returned")) for each in outcomes.values()), outcomes
