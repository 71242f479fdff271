-- Each write is one statement, so a worker that freezes never holds a lock.

-- name: claim
-- $1: the most to take, $2: the most of those that need generating, $3: take those that run alone,
-- $4: reuse.days or null, $5: reuse.verify, $6: the worker, $7: the token, $8: the lease.
WITH ready AS MATERIALIZED (
    -- Job by job, oldest first, so the inputs of failed and cancelled jobs are never read.
    SELECT i.*, j.job_key
    FROM (
        SELECT job_id, job_key FROM export_job
        WHERE status IN ('SUBMITTED', 'RUNNING') ORDER BY job_number
    ) AS j CROSS JOIN LATERAL (
        SELECT input_id, index_key, effective_date, asof_indicator
        FROM export_job_input
        WHERE job_id = j.job_id AND status IN ('PENDING', 'RETRY_WAIT') AND runs_alone = $3
            AND coalesce(next_retry_at, '-infinity') <= now()
        ORDER BY coalesce(next_retry_at, '-infinity'), position
        LIMIT $1 FOR UPDATE SKIP LOCKED
    ) AS i
    LIMIT $1
), looked_up AS MATERIALIZED (
    SELECT input_id, job_key, (
        SELECT s3_path FROM export_artifact AS a
        WHERE (a.index_key, a.effective_date, a.asof_indicator)
            = (ready.index_key, ready.effective_date, ready.asof_indicator)
            AND ready.effective_date
                <= (SELECT to_char((now() AT TIME ZONE 'UTC')::date - $4::int, 'YYYYMMDD')::int)
    ) AS reusable_path
    FROM ready
), taken AS (
    SELECT *, NOT $5 AS finished FROM looked_up WHERE reusable_path IS NOT NULL
    UNION ALL
    (SELECT *, false FROM looked_up WHERE reusable_path IS NULL LIMIT $2)
), claimed AS (
    -- The attempt counts now: a worker that this input kills will not be there to count it.
    UPDATE export_job_input AS i SET
        attempt_count = attempt_count + 1, next_retry_at = NULL, lease_owner = $6, lease_token = $7,
        status = CASE WHEN finished THEN 'SUCCEEDED' ELSE 'RUNNING' END,
        lease_until = CASE WHEN NOT finished THEN now() + $8::interval END,
        s3_path = CASE WHEN finished THEN reusable_path END,
        error_message = CASE WHEN NOT finished THEN error_message END,
        is_reused = finished
    FROM taken
    WHERE i.input_id = taken.input_id AND i.input_id = ANY (ARRAY(SELECT input_id FROM taken))
    RETURNING i.input_id, job_id, job_key, index_key, effective_date, asof_indicator,
        attempt_count, reusable_path, finished
), started AS (
    -- A job that is locked is being started, or cancelled, by someone else.
    UPDATE export_job SET status = 'RUNNING', started_at = now()
    WHERE job_id = ANY (ARRAY(
        SELECT job_id FROM export_job
        WHERE job_id = ANY (ARRAY(SELECT DISTINCT job_id FROM claimed)) AND status = 'SUBMITTED'
        FOR NO KEY UPDATE SKIP LOCKED))
)
SELECT job_id, 0 AS reused, input_id, job_key, index_key, effective_date, asof_indicator,
    attempt_count, reusable_path
FROM claimed WHERE NOT finished
UNION ALL
SELECT job_id, count(*), NULL, NULL, NULL, NULL, NULL, NULL, NULL
FROM claimed WHERE finished GROUP BY job_id;

-- name: ours
-- The fence, for $1: inputs and $2: their tokens. Rows are locked in one order, so that a
-- renewal and a result that share inputs cannot deadlock.
input_id = ANY (ARRAY(
    SELECT input_id FROM export_job_input
    WHERE input_id = ANY ($1::uuid[]) AND lease_token = ANY ($2::uuid[]) AND status = 'RUNNING'
    ORDER BY input_id FOR NO KEY UPDATE));

-- name: renew
-- A FAILED job's running inputs may finish: a re-drive will want their files.
UPDATE export_job_input AS i SET lease_until = now() + $3::interval
WHERE {ours} AND (SELECT status FROM export_job WHERE job_id = i.job_id) <> 'CANCELLED'
RETURNING input_id, lease_token;

-- name: generated
WITH done AS (
    UPDATE export_job_input
    SET status = 'SUCCEEDED', s3_path = $3, error_message = NULL, lease_until = NULL
    WHERE {ours}
    RETURNING job_id, index_key, effective_date, asof_indicator
), loaded AS MATERIALIZED (
    -- The lock waits for an `index load` of this key that is under way.
    SELECT loaded_at FROM index_snapshot JOIN done USING (index_key, effective_date, asof_indicator)
    FOR SHARE OF index_snapshot
), artifact AS (
    -- If the rows were replaced since the job started, this file may hold the old ones.
    INSERT INTO export_artifact
        (artifact_id, index_key, effective_date, asof_indicator, s3_path, source_job_id)
    SELECT gen_random_uuid(), index_key, effective_date, asof_indicator, $3, job_id
    FROM done JOIN export_job USING (job_id)
    WHERE NOT EXISTS (SELECT FROM loaded WHERE loaded_at > started_at)
    ON CONFLICT (index_key, effective_date, asof_indicator) DO UPDATE SET
        s3_path = excluded.s3_path, source_job_id = excluded.source_job_id, generated_at = now()
)
SELECT count(*) FROM done;

-- name: reused
-- $3: the paths
UPDATE export_job_input
SET status = 'SUCCEEDED', is_reused = true, error_message = NULL, lease_until = NULL,
    s3_path = ($3::text[])[array_position($1, input_id)]
WHERE {ours}
RETURNING input_id;

-- name: fail
-- $3: the cause, $4: the wait, or null for the DLQ
UPDATE export_job_input
SET status = CASE WHEN $4::interval IS NULL THEN 'DLQ' ELSE 'RETRY_WAIT' END,
    next_retry_at = now() + $4, error_message = $3, lease_until = NULL
WHERE {ours}
RETURNING input_id;

-- name: hand_back
UPDATE export_job_input
SET status = 'PENDING', attempt_count = attempt_count - 1, lease_until = NULL
WHERE {ours}
RETURNING pg_notify('crossdock', 'exports');

-- name: forget_files
-- $3: the paths. An entry that has moved on to a newer file stays.
DELETE FROM export_artifact AS a
USING (
    SELECT index_key, effective_date, asof_indicator FROM export_job_input WHERE {ours}
) AS i
WHERE (a.index_key, a.effective_date, a.asof_indicator)
    = (i.index_key, i.effective_date, i.asof_indicator) AND a.s3_path = ANY ($3::text[]);

-- name: reclaim_expired
-- $1: retry.maxAttempts. A dead worker takes all its inputs with it, so only an input that
-- was running alone can be blamed, and sent to the DLQ.
UPDATE export_job_input SET
    status = CASE WHEN runs_alone AND attempt_count >= $1 THEN 'DLQ' ELSE 'PENDING' END,
    runs_alone = runs_alone OR expired_leases + 1 >= 2 OR attempt_count >= $1,
    expired_leases = expired_leases + 1,
    error_message = 'Its worker died or stalled, and the lease expired',
    lease_until = NULL
WHERE input_id = ANY (ARRAY(
    SELECT input_id FROM export_job_input
    WHERE status = 'RUNNING' AND lease_until < now()
    FOR UPDATE SKIP LOCKED))
RETURNING job_id, status, pg_notify('crossdock', 'exports');

-- name: has_input_to_run_alone
SELECT EXISTS (
    SELECT FROM export_job_input AS i
    WHERE runs_alone AND status IN ('PENDING', 'RETRY_WAIT')
        AND (next_retry_at IS NULL OR next_retry_at <= now())
        AND (SELECT status FROM export_job WHERE job_id = i.job_id) IN ('SUBMITTED', 'RUNNING'));

-- name: settle
-- $1: the jobs, or null for all. Their subscribers are told whether they have ended or not.
WITH over AS (
    SELECT job_id, dead.cause
    FROM export_job AS j LEFT JOIN LATERAL (
        SELECT format('inputs[%s] (%s, %s, %s): %s',
            position, index_key, effective_date, asof_indicator, error_message) AS cause
        FROM export_job_input
        WHERE job_id = j.job_id AND status = 'DLQ' ORDER BY position LIMIT 1
    ) AS dead ON true
    WHERE j.status IN ('SUBMITTED', 'RUNNING') AND ($1::uuid[] IS NULL OR job_id = ANY ($1))
        AND (dead.cause IS NOT NULL OR coalesce(
            -- The orders are those of the partial indexes, which makes the planner use them.
            (SELECT 1 FROM export_job_input
             WHERE job_id = j.job_id AND status IN ('PENDING', 'RETRY_WAIT')
             ORDER BY runs_alone DESC, coalesce(next_retry_at, '-infinity') DESC LIMIT 1),
            (SELECT count(*) FROM export_job_input WHERE job_id = j.job_id AND status = 'RUNNING')
        ) = 0)
    ORDER BY job_number FOR NO KEY UPDATE OF j
), ended AS (
    UPDATE export_job AS j SET
        status = CASE WHEN cause IS NULL THEN 'COMPLETED' ELSE 'FAILED' END,
        error_message = cause, completed_at = now(), started_at = coalesce(started_at, now()),
        files_reused = (SELECT count(*) FROM export_job_input WHERE job_id = j.job_id AND is_reused)
    FROM over
    WHERE j.job_id = over.job_id
    RETURNING job_key, status
)
SELECT job_key, status, pg_notify('crossdock', 'export:' || job_key)
FROM (
    SELECT job_key, status FROM ended
    UNION ALL
    SELECT job_key, NULL FROM export_job WHERE job_id = ANY ($1)
) AS changed;
