"""Today's gateway finishes what the release left, and builds on what it stored."""

import pytest

from tests.support import decisions, exports, powerfill
from tests.support.waiting import eventually
from tests.upgrade.scenario.run_release import TASK_KEY
from tests.upgrade.scenario.site import RANK
from tests.upgrade.scenario.store_data import (
    INDEXES,
    LIMITED_TENANT,
    OPEN_BREAKER_TENANT,
    PENDING_JOB_DAY,
    as_tenant,
    submit_with_key,
)

pytestmark = pytest.mark.asyncio(loop_scope="session")


@pytest.fixture
def stored(recording):
    return recording.stored


async def test_the_pending_job_finishes(gateway, stored):
    job = await exports.ended(gateway, stored.jobs["pending"])
    assert (job["status"], job["filesGenerated"]) == ("COMPLETED", 1), job
    # The same rows were loaded for both days, so today's file must equal the release's.
    assert await exports.download(gateway, job) == stored.files[0]


@pytest.mark.parametrize("name", ["completed", "reused"])
async def test_old_files_download(gateway, stored, name):
    job = {"jobId": stored.jobs[name]}
    assert [await exports.download(gateway, job, position) for position in (0, 1)] == stored.files


async def test_a_new_job_reuses_old_files(gateway, stored):
    old_job = await exports.ended(gateway, stored.jobs["completed"])
    new_job = await exports.export(gateway, *INDEXES)
    assert new_job["jobId"] not in stored.jobs.values()
    assert (new_job["filesReused"], new_job["dataContent"]) == (2, old_job["dataContent"])


async def test_old_idempotency_keys_hold(gateway, stored):
    completed = await submit_with_key(gateway, "completed-job", *INDEXES)
    pending = await submit_with_key(gateway, "pending-job", "SPX", day=PENDING_JOB_DAY)
    assert completed.json().get("jobId") == stored.jobs["completed"], completed.text
    assert pending.json().get("jobId") == stored.jobs["pending"], pending.text
    assert (await submit_with_key(gateway, "completed-job", "OTHER")).status_code == 409


async def test_the_active_run_completes(gateway, stored):
    tenant, run_id = stored.runs["active"]
    headers = as_tenant(tenant)
    response = await gateway.post(f"{powerfill.RUNS}/{run_id}/complete", headers=headers)
    assert response.status_code == 200, response.text

    # Both runs were given the same tables, so today must derive the rows that the release did.
    for slug in ("guide", "recap", "pooling-guide", "kickouts"):
        derived_today = await powerfill.report(gateway, run_id, slug, headers)
        derived_before = await powerfill.report(gateway, stored.runs["complete"][1], slug)
        assert derived_today["rows"] == derived_before["rows"] != [], slug


async def test_the_consumer_continues_from_the_old_offsets(gateway, site, stored):
    await site.topic.drained()
    query = "query($id: ID!) { decision(transactionId: $id) { ingestionSource } }"
    for name in stored.waiting_events:
        assert await gateway.data(query, id=name) == {"ingestionSource": "KAFKA"}

    # A consumer that started over would count the old records, and repeat the dead letter.
    consumed = await eventually(lambda: gateway.metric("crossdock_decision_records_consumed_total"))
    assert consumed <= len(stored.waiting_events)
    assert len(await site.topic.dead_letters()) == 1


async def test_an_old_event_is_known_when_it_comes_again(gateway):
    repeat = await decisions.post(gateway, decisions.event("kafka-0"))
    assert (repeat.status_code, repeat.json().get("result")) == (202, "UPDATED"), repeat.text
    changed = await decisions.post(gateway, decisions.event("kafka-0", {"amount": 1}))
    assert changed.status_code == 409


async def test_the_open_breaker_still_refuses_calls(gateway, site):
    calls_before = len(site.providers["CDS"].requests)
    assert await gateway.failure(tenant=OPEN_BREAKER_TENANT)
    assert len(site.providers["CDS"].requests) == calls_before


async def test_the_quota_override_counts_on(gateway):
    # The release used one of the two calls that the override allows.
    assert await gateway.failure(tenant=LIMITED_TENANT) is None
    assert "quota" in (await gateway.failure(tenant=LIMITED_TENANT))["message"].lower()


@pytest.mark.usefixtures("gateway")
async def test_the_old_manuals_task_runs_and_finds_its_stored_result(today, release, site):
    calls = site.providers["ranks"].requests
    assert await site.run_manual_task(today, release, TASK_KEY) == RANK
    assert len(calls) == 1, "The provider was called again for a key that has a stored result."
    assert await site.run_manual_task(today, release, "new-today") == RANK
    assert len(calls) == 2
