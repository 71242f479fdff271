import json
from collections import Counter
from datetime import timedelta
from uuid import uuid4

import pytest

from domain.exports.models import InputKey, JobOptions
from domain.exports.recipe import Recipe
from domain.exports.settings import ReuseSettings
from persistence.database import Database
from persistence.exports.constituents import PostgresConstituentStore
from persistence.exports.jobs import PostgresJobStore
from persistence.exports.leases import SQL, PostgresLeaseStore
from persistence.queries import ordered_values
from tests.support.exports import ECHO, ended, source
from tests.support.plans import rows_read

EXPIRE = "UPDATE export_job_input SET lease_until = now() - interval '1 s' WHERE status = 'RUNNING'"
KEY = InputKey("A", 20240202, "CLS")


@pytest.fixture
async def database(database_url):
    async with Database(database_url, statement_seconds=120) as database:
        yield database


@pytest.fixture
def jobs(database):
    return PostgresJobStore(database)


@pytest.fixture
def leases(database):
    return PostgresLeaseStore(database, 30, Recipe("recipe", "s3://"))


async def create(jobs, count):
    job = await jobs.create(
        [KEY._replace(index_key=str(n)) for n in range(count)], None, "", JobOptions()
    )
    return job.job_key


async def claim(leases, limit=100, alone=False):
    return (await leases.claim(limit, limit, ReuseSettings(), alone)).to_work_on


async def test_the_oldest_job_goes_first_and_its_first_claim_starts_it(jobs, leases):
    older, newer = await create(jobs, 3), await create(jobs, 3)
    assert [each.job_key for each in await claim(leases, 2)] == [older] * 2
    assert ((await jobs.job(older)).status, (await jobs.job(newer)).started_at) == ("RUNNING", None)
    assert sorted(each.job_key for each in await claim(leases, 2)) == [older, newer]


async def test_the_first_places_go_to_the_job_with_the_fewest_inputs_left(jobs, leases, sql):
    oldest, nearly_done, small = [await create(jobs, count) for count in (50, 40, 5)]

    async def jobs_claimed(limit, smallest_first):
        claimed = await leases.claim(limit, limit, ReuseSettings(), False, smallest_first)
        assert len({each.input_id for each in claimed.to_work_on}) == limit
        return Counter(each.job_key for each in claimed.to_work_on)

    assert await jobs_claimed(8, 2) == {oldest: 6, small: 2}
    await sql.run(f"""UPDATE export_job_input SET status = 'SUCCEEDED', s3_path = ''
        WHERE position > 1 AND job_id IN (SELECT job_id FROM export_job WHERE total_inputs = 40);
        UPDATE export_job SET status = 'RUNNING' WHERE job_key = '{nearly_done}'""")
    await leases.count_inputs_left()
    assert await jobs_claimed(12, 3) == {oldest: 9, nearly_done: 2, small: 1}
    # The smallest job is now the oldest too.
    assert await jobs_claimed(20, 5) == {oldest: 18, small: 2}


async def test_a_slow_job_does_not_replace_the_file_of_a_later_forced_one(jobs, leases, sql):
    await jobs.create([KEY], None, "", JobOptions())
    (slow,) = await claim(leases)
    await jobs.create([KEY], None, "", JobOptions(force=True))
    await leases.generated((await claim(leases))[0], "s3://corrected")
    assert await leases.generated(slow, "s3://wrong")
    assert await sql.column("SELECT s3_path FROM export_artifact") == ["s3://corrected"]


async def test_no_write_under_an_old_token_changes_anything(jobs, leases, sql):
    await create(jobs, 1)
    (stale,) = await claim(leases)
    await sql.run(EXPIRE)
    await leases.reclaim_expired(10)
    (current,) = await claim(leases)
    before = await sql.rows("SELECT * FROM export_job_input")
    assert not await leases.renew([stale])
    assert not await leases.generated(stale, "s3://stale")
    assert not await leases.reused([stale._replace(reusable_path="s3://stale")])
    assert not await leases.fail(stale, "stale", None)
    await leases.hand_back([stale])
    assert await sql.rows("SELECT * FROM export_job_input") == before
    assert await sql.rows("SELECT * FROM export_artifact") == []
    # One worker can hold both, if it woke up and claimed the same input again.
    assert await leases.renew([stale, current]) == {(current.input_id, current.token)}
    assert (current.attempt, await leases.generated(current, "s3://current")) == (2, True)


async def test_a_retry_waits_for_its_time(jobs, leases, sql):
    job_key = await create(jobs, 1)
    await leases.fail((await claim(leases))[0], "down", 3600)
    assert (await claim(leases), (await jobs.job(job_key)).pending) == ([], 1)
    await sql.run("UPDATE export_job_input SET next_retry_at = now()")
    assert len(await claim(leases)) == 1


@pytest.mark.parametrize("max_attempts", [1, 2, 3])
async def test_only_an_input_that_died_alone_is_dead_lettered(jobs, leases, sql, max_attempts):
    await create(jobs, 2)
    while await claim(leases):
        await sql.run(EXPIRE)
        assert {status for _, status in await leases.reclaim_expired(max_attempts)} == {"PENDING"}
    assert await leases.has_input_to_run_alone()
    await claim(leases, 1, alone=True)
    await sql.run(EXPIRE)
    assert [status for _, status in await leases.reclaim_expired(max_attempts)] == ["DLQ"]


async def test_a_late_result_does_not_reopen_or_overwrite_a_finished_job(jobs, leases):
    job_key = await create(jobs, 2)
    one, other = await claim(leases)
    await jobs.cancel(job_key)
    await leases.generated(one, "s3://late")
    await leases.fail(other, "late", None)
    assert (await leases.end_finished_jobs(None), (await jobs.job(job_key)).status) == (
        [],
        "CANCELLED",
    )


async def test_a_file_made_while_its_rows_were_replaced_is_not_offered_for_reuse(
    database, jobs, leases, sql
):
    await jobs.create([KEY], None, "", JobOptions())
    (held,) = await claim(leases)
    await PostgresConstituentStore(database).replace(KEY, [])
    assert await leases.generated(held, "s3://old-rows")
    assert await sql.rows("SELECT * FROM export_artifact") == []


async def test_the_finalizer_ends_jobs_whose_worker_died_before_it_could(jobs, leases, start):
    complete, failed = await create(jobs, 1), await create(jobs, 2)
    await leases.generated((await claim(leases, 1))[0], "s3://done")
    await leases.fail((await claim(leases, 1))[0], "broken", None)
    gateway = await start(export=source(ECHO))
    assert (await ended(gateway, complete))["status"] == "COMPLETED"
    assert (await ended(gateway, failed))["errorMessage"].endswith("broken")


async def test_a_claim_reads_about_one_batch_of_200_000_also_behind_a_failed_job(jobs, sql):
    await sql.run("ALTER TABLE export_job_input SET (autovacuum_enabled = off)")
    failed = await create(jobs, 50_000)
    await sql.rows("UPDATE export_job SET status = 'FAILED' WHERE job_key = $1", failed)
    await sql.run("ANALYZE")
    for _ in range(2):
        await create(jobs, 100_000)
    arguments = ordered_values(
        SQL.claim,
        limit=100,
        generate_limit=100,
        smallest_first=25,
        recipe="recipe",
        address_prefix="s3://",
        alone=False,
        reuse_days=7,
        verify=True,
        owner="test",
        token=uuid4(),
        lease=timedelta(seconds=30),
    )
    for statistics in ("SELECT 'stale'", "ANALYZE"):
        await sql.run(statistics)
        (plan,) = json.loads(
            await sql.value(f"EXPLAIN (ANALYZE, FORMAT JSON) {SQL.claim.sql}", *arguments)
        )
        assert plan["Plan"]["Actual Rows"] == 100
        assert rows_read(plan["Plan"], "export_job_input") <= 300  # to find them, and to update
