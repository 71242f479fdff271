-- Each write is one statement, so a worker that freezes never holds a lock.
-- A name in braces stands for the entry of that name in fragments.sql.

-- name: claim(limit, generate_limit, smallest_first, alone, reuse_days, recipe, address_prefix, verify, owner, token, lease)
-- This takes up to :limit inputs, of which at most :generate_limit need a file to be generated.
-- It takes either the inputs that must run alone or the others. A null :reuse_days turns reuse off.
-- An input with a reusable file is finished here and now, unless the file must be verified first.
-- The result has a row for each input that the worker now holds, and then a row for each job with
-- the number of its inputs that were finished here.
WITH of_smallest_jobs AS MATERIALIZED (
    -- Going job by job never reads the inputs of failed and cancelled jobs.
    SELECT i.*, j.job_key, j.format, j.force
    FROM (
        SELECT * FROM export_job WHERE status IN ('SUBMITTED', 'RUNNING')
        ORDER BY coalesce(inputs_left, total_inputs), job_number
    ) AS j CROSS JOIN LATERAL (
        {claimable}
        {in_claim_order} LIMIT :smallest_first FOR UPDATE SKIP LOCKED
    ) AS i
    LIMIT :smallest_first
), ready AS MATERIALIZED (
    SELECT * FROM of_smallest_jobs
    UNION ALL
    SELECT i.*, j.job_key, j.format, j.force
    FROM (
        SELECT * FROM export_job WHERE status IN ('SUBMITTED', 'RUNNING') ORDER BY job_number
    ) AS j CROSS JOIN LATERAL (
        -- SKIP LOCKED does not skip the rows that this very statement has locked.
        {claimable} AND input_id <> ALL (ARRAY(SELECT input_id FROM of_smallest_jobs))
        {in_claim_order} LIMIT :limit FOR UPDATE SKIP LOCKED
    ) AS i
    LIMIT :limit
), looked_up AS MATERIALIZED (
    SELECT input_id, job_key, format, CASE
        WHEN force OR :reuse_days::int IS NULL OR effective_date > (SELECT to_char(
            (now() AT TIME ZONE 'UTC')::date - :reuse_days::int, 'YYYYMMDD')::int) THEN NULL
        WHEN format = 'csv' THEN (
            SELECT s3_path FROM export_artifact AS a
            WHERE (a.index_key, a.effective_date, a.asof_indicator)
                    = (ready.index_key, ready.effective_date, ready.asof_indicator)
                AND coalesce(a.recipe = :recipe, starts_with(a.s3_path, :address_prefix)
                    AND (SELECT recipe = :recipe FROM export_first_recipe)))
        ELSE (
            SELECT s3_path FROM export_other_artifact AS a
            WHERE (a.index_key, a.effective_date, a.asof_indicator, a.format)
                    = (ready.index_key, ready.effective_date, ready.asof_indicator, ready.format)
                AND a.recipe = :recipe)
    END AS reusable_path
    FROM ready
), taken AS (
    SELECT *, NOT :verify AS finished FROM looked_up WHERE reusable_path IS NOT NULL
    UNION ALL
    (SELECT *, false FROM looked_up WHERE reusable_path IS NULL LIMIT :generate_limit)
), claimed AS (
    -- An attempt is counted when it is claimed, because a worker that crashes cannot record it.
    UPDATE export_job_input AS i SET
        attempt_count = attempt_count + 1, next_retry_at = NULL,
        lease_owner = :owner, lease_token = :token,
        status = CASE WHEN finished THEN 'SUCCEEDED' ELSE 'RUNNING' END,
        lease_until = CASE WHEN NOT finished THEN now() + :lease::interval END,
        s3_path = CASE WHEN finished THEN reusable_path END,
        error_message = CASE WHEN NOT finished THEN error_message END,
        is_reused = finished
    FROM taken
    WHERE i.input_id = taken.input_id AND i.input_id = ANY (ARRAY(SELECT input_id FROM taken))
    RETURNING i.input_id, job_id, job_key, index_key, effective_date, asof_indicator,
        attempt_count, reusable_path, format, finished
), started AS (
    -- A job that is locked is being started, or cancelled, by someone else.
    UPDATE export_job SET status = 'RUNNING', started_at = now()
    WHERE job_id = ANY (ARRAY(
        SELECT job_id FROM export_job
        WHERE job_id = ANY (ARRAY(SELECT DISTINCT job_id FROM claimed)) AND status = 'SUBMITTED'
        FOR NO KEY UPDATE SKIP LOCKED))
)
SELECT job_id, 0 AS reused, input_id, job_key, index_key, effective_date, asof_indicator,
    attempt_count, reusable_path, format
FROM claimed WHERE NOT finished
UNION ALL
SELECT job_id, count(*), NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL
FROM claimed WHERE finished GROUP BY job_id;

-- name: renew(input_ids, tokens, lease)
-- The running inputs of a FAILED job may finish, because a re-drive will want their files.
UPDATE export_job_input AS i SET lease_until = now() + :lease::interval
WHERE {still_held} AND (SELECT status FROM export_job WHERE job_id = i.job_id) <> 'CANCELLED'
RETURNING input_id, lease_token;

-- name: mark_generated(input_ids, tokens, path, recipe)$
-- This finishes an input and records its file for reuse. It returns 0 if the input is not held.
WITH done AS (
    UPDATE export_job_input
    SET status = 'SUCCEEDED', s3_path = :path, error_message = NULL, lease_until = NULL
    WHERE {still_held}
    RETURNING job_id, index_key, effective_date, asof_indicator
), loaded AS MATERIALIZED (
    -- The lock waits for an `index load` of this key that is under way.
    SELECT loaded_at FROM index_snapshot JOIN done USING (index_key, effective_date, asof_indicator)
    FOR SHARE OF index_snapshot
), offered AS (
    -- If the rows were replaced since the job started, this file may hold the old ones.
    SELECT index_key, effective_date, asof_indicator, job_id, format, force, started_at
    FROM done JOIN export_job USING (job_id)
    WHERE NOT EXISTS (SELECT FROM loaded WHERE loaded_at > started_at)
), csv_artifact AS (
    INSERT INTO export_artifact AS a
        (artifact_id, index_key, effective_date, asof_indicator, s3_path, source_job_id, recipe)
    SELECT gen_random_uuid(), index_key, effective_date, asof_indicator, :path, job_id, :recipe
    FROM offered WHERE format = 'csv'
    ON CONFLICT (index_key, effective_date, asof_indicator) {replace_artifact}
), other_artifact AS (
    INSERT INTO export_other_artifact AS a
        (index_key, effective_date, asof_indicator, format, s3_path, source_job_id, recipe)
    SELECT index_key, effective_date, asof_indicator, format, :path, job_id, :recipe
    FROM offered WHERE format <> 'csv'
    ON CONFLICT (index_key, effective_date, asof_indicator, format) {replace_artifact}
)
SELECT count(*) FROM done;

-- name: mark_reused(input_ids, tokens, paths)
-- The paths are in the same order as the inputs.
UPDATE export_job_input
SET status = 'SUCCEEDED', is_reused = true, error_message = NULL, lease_until = NULL,
    s3_path = (:paths::text[])[array_position(:input_ids, input_id)]
WHERE {still_held}
RETURNING input_id;

-- name: mark_failed(input_ids, tokens, message, retry_in)
-- A null :retry_in sends the input to the DLQ.
UPDATE export_job_input
SET status = CASE WHEN :retry_in::interval IS NULL THEN 'DLQ' ELSE 'RETRY_WAIT' END,
    next_retry_at = now() + :retry_in, error_message = :message, lease_until = NULL
WHERE {still_held}
RETURNING input_id;

-- name: hand_back(input_ids, tokens)!
-- The attempt that the claim counted is taken back.
UPDATE export_job_input
SET status = 'PENDING', attempt_count = attempt_count - 1, lease_until = NULL
WHERE {still_held}
RETURNING pg_notify('crossdock', 'exports');

-- name: forget_files(input_ids, tokens, paths)!
-- A reuse entry stays if it has since been pointed at a newer file.
WITH keys AS (
    SELECT index_key, effective_date, asof_indicator FROM export_job_input WHERE {still_held}
), other_formats AS (
    DELETE FROM export_other_artifact
    WHERE (index_key, effective_date, asof_indicator) IN (SELECT * FROM keys)
        AND s3_path = ANY (:paths::text[])
)
DELETE FROM export_artifact
WHERE (index_key, effective_date, asof_indicator) IN (SELECT * FROM keys)
    AND s3_path = ANY (:paths::text[]);

-- name: reclaim_expired(max_attempts)
-- When a worker dies, all its leases expire, and nobody knows which input was the cause. An input
-- therefore runs alone after its second expired lease, or when its attempts are used up. Only an
-- input that was running alone is sent to the DLQ.
UPDATE export_job_input SET
    status = CASE WHEN runs_alone AND attempt_count >= :max_attempts THEN 'DLQ' ELSE 'PENDING' END,
    runs_alone = runs_alone OR expired_leases + 1 >= 2 OR attempt_count >= :max_attempts,
    expired_leases = expired_leases + 1,
    error_message = 'Its worker died or stalled, and the lease expired',
    lease_until = NULL
WHERE input_id = ANY (ARRAY(
    SELECT input_id FROM export_job_input
    WHERE status = 'RUNNING' AND lease_until < now()
    FOR UPDATE SKIP LOCKED))
RETURNING job_id, status, pg_notify('crossdock', 'exports');

-- name: has_input_to_run_alone()$
SELECT EXISTS (
    SELECT FROM export_job_input AS i
    WHERE runs_alone AND status IN ('PENDING', 'RETRY_WAIT')
        AND (next_retry_at IS NULL OR next_retry_at <= now())
        AND (SELECT status FROM export_job WHERE job_id = i.job_id) IN ('SUBMITTED', 'RUNNING'));

-- name: count_inputs_left()!
-- A job that is locked is being changed, and is counted the next time.
WITH counted AS (
    SELECT job_id, waiting FROM export_job AS j, LATERAL (
        SELECT count(*) AS waiting FROM export_job_input
        WHERE job_id = j.job_id AND status IN ('PENDING', 'RETRY_WAIT')
    ) AS inputs
    WHERE status = 'RUNNING' AND waiting <> coalesce(inputs_left, total_inputs)
    FOR NO KEY UPDATE OF j SKIP LOCKED
)
UPDATE export_job AS j SET inputs_left = waiting FROM counted WHERE j.job_id = counted.job_id;

-- name: end_finished_jobs(job_ids)
-- A job has failed if it has an input in the DLQ, and is complete if all its inputs succeeded. A
-- null :job_ids looks at every active job. The subscribers of the jobs that are named are notified
-- even if those have not ended, and such rows have a null status.
WITH finished AS (
    SELECT job_id, dead.cause
    FROM export_job AS j LEFT JOIN LATERAL (
        SELECT format('inputs[%s] (%s, %s, %s): %s',
            position, index_key, effective_date, asof_indicator, error_message) AS cause
        FROM export_job_input
        WHERE job_id = j.job_id AND status = 'DLQ' ORDER BY position LIMIT 1
    ) AS dead ON true
    WHERE j.status IN ('SUBMITTED', 'RUNNING')
        AND (:job_ids::uuid[] IS NULL OR job_id = ANY (:job_ids))
        AND CASE
            WHEN dead.cause IS NOT NULL THEN true
            WHEN coalesce(
                -- Asking in the order of the partial index makes the planner use that index.
                (SELECT 1 FROM export_job_input
                 WHERE job_id = j.job_id AND status IN ('PENDING', 'RETRY_WAIT')
                 ORDER BY runs_alone DESC, coalesce(next_retry_at, '-infinity') DESC LIMIT 1),
                (SELECT count(*) FROM export_job_input
                 WHERE job_id = j.job_id AND status = 'RUNNING')) > 0 THEN false
            -- A job that is inserted by SQL exists before its inputs do, and waits for them all.
            ELSE (SELECT count(*) FROM export_job_input WHERE job_id = j.job_id)
                >= greatest(total_inputs, CASE WHEN dropped_count = 0 THEN 1 END)
        END
    ORDER BY job_number FOR NO KEY UPDATE OF j
), ended AS (
    UPDATE export_job AS j SET
        status = CASE WHEN cause IS NULL THEN 'COMPLETED' ELSE 'FAILED' END,
        error_message = cause, completed_at = now(), started_at = coalesce(started_at, now()),
        (total_inputs, files_reused) = (
            SELECT greatest(count(*), j.total_inputs), count(*) FILTER (WHERE is_reused)
            FROM export_job_input WHERE job_id = j.job_id)
    FROM finished
    WHERE j.job_id = finished.job_id
    RETURNING job_key, status
)
SELECT job_key, status, pg_notify('crossdock', 'export:' || job_key)
FROM (
    SELECT job_key, status FROM ended
    UNION ALL
    SELECT job_key, NULL FROM export_job WHERE job_id = ANY (:job_ids)
) AS changed;
