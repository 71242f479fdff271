import asyncio
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from domain.retention.purger import Purger, Records
from domain.retention.settings import RetentionSettings
from persistence.providers.store import PostgresProviderStore
from persistence.retention.store import PostgresRetentionStore
from tests.support import decisions, powerfill
from tests.support.exports import FAILS_BAD_KEYS, export, source
from tests.support.waiting import eventually

A_MONTH = {"jobsDays": 30, "decisionsDays": 30, "runsDays": 30}
LONG_AGO = "now() - interval '31 days'"


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr("persistence.retention.store.BATCH_ROWS", 20)


@pytest.fixture
async def gateway(start):
    return await start(export=source(FAILS_BAD_KEYS), powerfill={"keepRuns": 2})


def purger_of(gateway):
    return Purger(PostgresRetentionStore(gateway.process.database), RetentionSettings(**A_MONTH))


async def post_events(gateway, days_ago, count):
    # They all share one time, so that a batch ends in the middle of it.
    moment = (datetime.now(UTC) - timedelta(days=days_ago)).isoformat()
    for number in range(count):
        event = decisions.event(f"{days_ago}-{number}", occurred_at=moment)
        assert (await decisions.post(gateway, event)).status_code == 202


async def test_only_ended_jobs_go_and_their_files_stay_and_are_reused(gateway, sql):
    large = await export(gateway, *map(str, range(30)))
    failed, dropped = await export(gateway, "BAD"), await export(gateway, "BAD")
    await gateway.post(f"/jobs/{dropped['jobId']}/redrive", json={"dropFailed": True})
    await gateway.post(f"/jobs/{dropped['jobId']}/cancel")
    await sql.run(f"""INSERT INTO export_job (job_id, job_key, status, total_inputs)
            VALUES (gen_random_uuid(), 'active', 'RUNNING', 1);
        UPDATE export_job SET requested_at = {LONG_AGO}, completed_at = {LONG_AGO}""")
    recent = await export(gateway, "0")

    purger = purger_of(gateway)
    assert (await purger.count(Records.JOBS), await purger.purge(Records.JOBS)) == (3, 3)
    kept = await sql.column("SELECT job_key FROM export_job ORDER BY job_number")
    assert kept == ["active", recent["jobId"]]
    assert await sql.value("SELECT count(*) FROM export_job_input") == 1
    assert (await gateway.get(f"/jobs/{failed['jobId']}")).status_code == 404
    assert all(Path(f["s3Path"].removeprefix("file://")).exists() for f in large["dataContent"])
    assert (await export(gateway, "29"))["filesReused"] == 1


async def test_two_purges_at_once_delete_each_old_decision_once(gateway, sql):
    await post_events(gateway, days_ago=31, count=70)
    await post_events(gateway, days_ago=29, count=2)
    deleted = await asyncio.gather(*(purger_of(gateway).purge(Records.DECISIONS) for _ in "ab"))
    assert sum(deleted) == 70
    for table in ("transactions", "transaction_rule_matches"):
        assert await sql.column(f"SELECT transaction_id FROM {table} ORDER BY 1") == [
            "29-0",
            "29-1",
        ]


async def test_a_run_that_is_still_kept_stays_however_old(gateway, sql):
    replaced, *kept = [await powerfill.publish(gateway) for _ in range(3)]
    active = await powerfill.begin(gateway)
    await sql.run(f"UPDATE pfill_run SET ended_at = {LONG_AGO} WHERE ended_at IS NOT NULL")
    purger = purger_of(gateway)
    assert (await purger.count(Records.RUNS), await purger.purge(Records.RUNS)) == (1, 1)
    left = await sql.column("SELECT run_id::text FROM pfill_run ORDER BY run_number")
    assert (left, replaced in left) == ([*kept, active], False)
    assert (await powerfill.report(gateway, kept[0], "guide"))["rows"]


async def test_a_gateway_purges_only_what_has_a_setting(start, gateway, sql, logs):
    await export(gateway, "A")
    await sql.run(f"UPDATE export_job SET completed_at = {LONG_AGO}")
    await post_events(gateway, days_ago=31, count=3)
    await start(roles=["api"], retention={"decisionsDays": 30})
    (line,) = await eventually(lambda: logs("retention.purged"))
    assert (line["records"], line["deleted"]) == ("decisions", 3)
    assert await sql.value("SELECT count(*) FROM export_job") == 1


async def test_the_command_counts_and_then_deletes(gateway, commands, sql):
    await post_events(gateway, days_ago=31, count=3)
    config = commands.config(database={"url": sql.url}, retention={"decisionsDays": 30})
    counted = await commands.run("purge", "--dry-run", "--config", config)
    assert counted.output.splitlines()[:2] == [
        "Jobs: kept for ever, because retention.jobsDays is not set.",
        "Decisions: 3 would be deleted (retention.decisionsDays is 30).",
    ]
    done = await commands.run("purge", "--json", "--config", config)
    assert json.loads(done.output) == {"dryRun": False, "jobs": None, "decisions": 3, "runs": None}
    assert await sql.value("SELECT count(*) FROM transactions") == 0


async def test_health_rows_go_once_their_whole_tenant_has_long_been_silent(gateway, sql):
    await sql.run(f"""INSERT INTO provider_health_states
        (tenant_id, provider_name, capability, updated_at) VALUES
        ('gone', 'cds', 'c', {LONG_AGO}), ('here', 'cds', 'c', {LONG_AGO}),
        ('here', 'cro', 'c', now() - interval '29 days')""")
    await PostgresProviderStore(gateway.process.database).expire(timedelta(days=7))
    assert await sql.column("SELECT tenant_id FROM provider_health_states") == ["here", "here"]
