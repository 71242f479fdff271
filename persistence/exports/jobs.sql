-- A name in braces stands for the entry of that name in fragments.sql.

-- name: create(idempotency_key, fingerprint, format, force, index_keys, effective_dates, asof_indicators)^
-- The three arrays have an element for each input. No row comes back if the idempotency key is
-- already taken.
WITH job AS (
    INSERT INTO export_job (
        job_id, job_key, job_number, status, total_inputs, idempotency_key, fingerprint, format,
        force)
    SELECT gen_random_uuid(),
        to_char(now() AT TIME ZONE 'UTC', '"J"YYYYMMDD"_"')
            || lpad(number::text, greatest(6, length(number::text)), '0'),
        number, 'SUBMITTED', cardinality(:index_keys::text[]), :idempotency_key, :fingerprint,
        :format, :force
    FROM nextval(pg_get_serial_sequence('export_job', 'job_number')) AS number
    ON CONFLICT (idempotency_key) DO NOTHING
    RETURNING *
), inputs AS (
    INSERT INTO export_job_input
        (input_id, job_id, position, index_key, effective_date, asof_indicator, status)
    SELECT gen_random_uuid(), job_id, ordinal - 1, key, day, indicator, 'PENDING'
    FROM job, unnest(:index_keys::text[], :effective_dates::int[], :asof_indicators::text[])
        WITH ORDINALITY AS sent (key, day, indicator, ordinal)
), corrected AS (
    -- A forced job says that the source was corrected. So no earlier file for its keys is right, in
    -- any format, even if the job goes on to fail.
    SELECT sent.* FROM job,
        unnest(:index_keys::text[], :effective_dates::int[], :asof_indicators::text[]) AS sent
    WHERE :force
), outdated_csv AS (
    DELETE FROM export_artifact
    WHERE :force AND (index_key, effective_date, asof_indicator) IN (SELECT * FROM corrected)
), outdated_other AS (
    DELETE FROM export_other_artifact
    WHERE :force AND (index_key, effective_date, asof_indicator) IN (SELECT * FROM corrected)
)
SELECT {job_columns}
FROM job, pg_notify('crossdock', 'exports'),
    (VALUES (0, 0, 0, 0, 0)) AS counts (retrying, running, done, failed, reused);

-- name: cancel(job_key)
-- No row comes back unless the job was active or had failed. A failed one keeps its message.
UPDATE export_job SET status = 'CANCELLED', completed_at = now()
WHERE job_key = :job_key AND status IN ('SUBMITTED', 'RUNNING', 'FAILED')
RETURNING pg_notify('crossdock', 'exports-cancelled'), pg_notify('crossdock', 'export:' || job_key);

-- name: lock_failed(job_key)$
SELECT job_id FROM export_job WHERE job_key = :job_key AND status = 'FAILED' FOR NO KEY UPDATE;

-- name: redrive(job_id, drop_failed)!
-- Inputs that were waiting to retry start afresh too, because the same outage used up their
-- attempts.
WITH removed AS (
    DELETE FROM export_job_input WHERE job_id = :job_id AND status = 'DLQ' AND :drop_failed::bool
    RETURNING job_id, position, index_key, effective_date, asof_indicator, error_message
), dropped AS (
    INSERT INTO export_dropped_input
        (job_id, position, index_key, effective_date, asof_indicator, error_message)
    SELECT * FROM removed
), inputs AS (
    UPDATE export_job_input
    SET status = 'PENDING', attempt_count = 0, next_retry_at = NULL, error_message = NULL
    WHERE job_id = :job_id AND (status = 'RETRY_WAIT' OR status = 'DLQ' AND NOT :drop_failed)
)
UPDATE export_job SET status = 'RUNNING', completed_at = NULL, error_message = NULL,
    total_inputs = total_inputs - (SELECT count(*) FROM removed),
    dropped_count = dropped_count + (SELECT count(*) FROM removed)
WHERE job_id = :job_id
RETURNING pg_notify('crossdock', 'exports'), pg_notify('crossdock', 'exports-redriven'),
    pg_notify('crossdock', 'export:' || job_key);

-- name: queue()^
SELECT coalesce(sum(pending), 0)::bigint AS pending,
    coalesce(sum(retrying), 0)::bigint AS retrying,
    (SELECT count(*) FROM export_job_input WHERE status = 'RUNNING') AS running,
    (SELECT count(*) FROM export_job_input AS i JOIN export_job AS its USING (job_id)
     WHERE i.status = 'DLQ' AND its.status IN ('SUBMITTED', 'RUNNING', 'FAILED')) AS dead_letters,
    coalesce(extract(epoch FROM now() - min(requested_at)), 0)::float8 AS oldest_job_seconds
FROM export_job AS j CROSS JOIN LATERAL (
    SELECT count(*) FILTER (WHERE next_retry_at IS NULL) AS pending,
        count(next_retry_at) AS retrying
    FROM export_job_input AS i
    WHERE i.job_id = j.job_id AND i.status IN ('PENDING', 'RETRY_WAIT')
) AS waiting
WHERE j.status IN ('SUBMITTED', 'RUNNING');
