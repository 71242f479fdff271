-- A name in braces stands for the entry of that name in fragments.sql.

-- name: create(idempotency_key, fingerprint, index_keys, effective_dates, asof_indicators)^
-- The three arrays have an element for each input. No row comes back if the idempotency key is
-- already taken.
WITH job AS (
    INSERT INTO export_job
        (job_id, job_key, job_number, status, total_inputs, idempotency_key, fingerprint)
    SELECT gen_random_uuid(),
        to_char(now() AT TIME ZONE 'UTC', '"J"YYYYMMDD"_"')
            || lpad(number::text, greatest(6, length(number::text)), '0'),
        number, 'SUBMITTED', cardinality(:index_keys::text[]), :idempotency_key, :fingerprint
    FROM nextval(pg_get_serial_sequence('export_job', 'job_number')) AS number
    ON CONFLICT (idempotency_key) DO NOTHING
    RETURNING *
), inputs AS (
    INSERT INTO export_job_input
        (input_id, job_id, position, index_key, effective_date, asof_indicator, status)
    SELECT gen_random_uuid(), job_id, ordinal - 1, key, day, indicator, 'PENDING'
    FROM job, unnest(:index_keys::text[], :effective_dates::int[], :asof_indicators::text[])
        WITH ORDINALITY AS sent (key, day, indicator, ordinal)
)
SELECT {job_columns}
FROM job, pg_notify('crossdock', 'exports'),
    (VALUES (0, 0, 0, 0, 0)) AS counts (retrying, running, done, failed, reused);

-- name: cancel(job_key)
-- No row comes back unless the job was active.
UPDATE export_job SET status = 'CANCELLED', completed_at = now()
WHERE job_key = :job_key AND status IN ('SUBMITTED', 'RUNNING')
RETURNING pg_notify('crossdock', 'exports-cancelled'), pg_notify('crossdock', 'export:' || job_key);

-- name: redrive(job_key)
-- Inputs that were waiting to retry start afresh too, because the same outage used up their
-- attempts. No row comes back unless the job had failed.
WITH job AS (
    UPDATE export_job SET status = 'RUNNING', completed_at = NULL, error_message = NULL
    WHERE job_key = :job_key AND status = 'FAILED'
    RETURNING job_id, job_key
), inputs AS (
    UPDATE export_job_input AS i
    SET status = 'PENDING', attempt_count = 0, next_retry_at = NULL, error_message = NULL
    FROM job
    WHERE i.job_id = job.job_id AND i.status IN ('DLQ', 'RETRY_WAIT')
)
SELECT pg_notify('crossdock', 'exports'), pg_notify('crossdock', 'export:' || job_key) FROM job;

-- name: queue()^
SELECT coalesce(sum(pending), 0)::bigint AS pending,
    coalesce(sum(retrying), 0)::bigint AS retrying,
    (SELECT count(*) FROM export_job_input WHERE status = 'RUNNING') AS running,
    (SELECT count(*) FROM export_job_input WHERE status = 'DLQ') AS dead_letters,
    coalesce(extract(epoch FROM now() - min(requested_at)), 0)::float8 AS oldest_job_seconds
FROM export_job AS j CROSS JOIN LATERAL (
    SELECT count(*) FILTER (WHERE next_retry_at IS NULL) AS pending,
        count(next_retry_at) AS retrying
    FROM export_job_input AS i
    WHERE i.job_id = j.job_id AND i.status IN ('PENDING', 'RETRY_WAIT')
) AS waiting
WHERE j.status IN ('SUBMITTED', 'RUNNING');
