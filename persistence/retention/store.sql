-- Each delete takes about :rows rows from :since up to :cutoff, and returns the number of records
-- that it deleted and the time of the last. It skips what someone else is changing.

-- name: cutoff(age)$
SELECT now() - :age::interval;

-- name: take_turn(records)$
-- A plan that was cached while a table was small would go on scanning all of it.
SELECT pg_try_advisory_xact_lock(hashtext('crossdock.retention'), hashtext(:records)),
    set_config('plan_cache_mode', 'force_custom_plan', true);

-- name: count_jobs(cutoff)$
SELECT count(*) FROM export_job
WHERE completed_at < :cutoff AND status IN ('COMPLETED', 'FAILED', 'CANCELLED');

-- name: delete_jobs(since, cutoff, rows)^
-- A job goes whole, so that nobody sees it with some of its files missing. Its reuse entries stay,
-- as its files do.
WITH old AS MATERIALIZED (
    SELECT job_id, completed_at, total_inputs FROM export_job
    WHERE completed_at >= :since AND completed_at < :cutoff
        AND status IN ('COMPLETED', 'FAILED', 'CANCELLED')
    ORDER BY completed_at LIMIT :rows::int / 10 FOR UPDATE SKIP LOCKED
), batch AS MATERIALIZED (
    SELECT job_id FROM (
        SELECT job_id, sum(total_inputs) OVER (ORDER BY completed_at, job_id) - total_inputs AS before
        FROM old
    ) AS counted WHERE before < :rows
), inputs AS (
    DELETE FROM export_job_input WHERE job_id = ANY (ARRAY(SELECT job_id FROM batch))
), deleted AS (
    DELETE FROM export_job WHERE job_id = ANY (ARRAY(SELECT job_id FROM batch))
    RETURNING completed_at
)
SELECT count(*), max(completed_at) FROM deleted;

-- name: count_decisions(cutoff)$
SELECT count(*) FROM transactions WHERE occurred_at < :cutoff;

-- name: delete_decisions(since, cutoff, rows)^
-- A transaction's rules and further evaluations go with it, by their foreign keys.
WITH deleted AS (
    DELETE FROM transactions WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM transactions WHERE occurred_at >= :since AND occurred_at < :cutoff
        ORDER BY occurred_at LIMIT :rows FOR UPDATE SKIP LOCKED))
    RETURNING occurred_at
)
SELECT count(*), max(occurred_at) FROM deleted;

-- name: count_runs(cutoff)$
SELECT count(*) FROM pfill_run WHERE ended_at < :cutoff AND retired_at IS NOT NULL;

-- name: delete_runs(since, cutoff, rows)^
-- A run that is still kept, as a tenant's latest always is, has not been retired.
WITH deleted AS (
    DELETE FROM pfill_run WHERE run_id = ANY (ARRAY(
        SELECT run_id FROM pfill_run
        WHERE ended_at >= :since AND ended_at < :cutoff AND retired_at IS NOT NULL
        ORDER BY ended_at LIMIT :rows FOR UPDATE SKIP LOCKED))
    RETURNING ended_at
)
SELECT count(*), max(ended_at) FROM deleted;
