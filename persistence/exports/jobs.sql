-- name: create
-- $1: the idempotency key, $2: the fingerprint, $3 to $5: the inputs' columns.
-- No row comes back if the idempotency key is taken.
WITH job AS (
    INSERT INTO export_job
        (job_id, job_key, job_number, status, total_inputs, idempotency_key, fingerprint)
    SELECT gen_random_uuid(),
        to_char(now() AT TIME ZONE 'UTC', '"J"YYYYMMDD"_"')
            || lpad(number::text, greatest(6, length(number::text)), '0'),
        number, 'SUBMITTED', cardinality($3::text[]), $1, $2
    FROM nextval(pg_get_serial_sequence('export_job', 'job_number')) AS number
    ON CONFLICT (idempotency_key) DO NOTHING
    RETURNING *
), inputs AS (
    INSERT INTO export_job_input
        (input_id, job_id, position, index_key, effective_date, asof_indicator, status)
    SELECT gen_random_uuid(), job_id, place - 1, key, day, indicator, 'PENDING'
    FROM job, unnest($3::text[], $4::int[], $5::text[])
        WITH ORDINALITY AS sent (key, day, indicator, place)
)
SELECT {job_columns}
FROM job, pg_notify('crossdock', 'exports'),
    (VALUES (0, 0, 0, 0, 0)) AS counts (retrying, running, done, failed, reused);

-- name: counted_jobs
-- A FROM clause. A completed job's counts are on its row, so old jobs cost nothing to list.
export_job AS j CROSS JOIN LATERAL (
    SELECT count(*) FILTER (WHERE i.status = 'RETRY_WAIT') AS retrying,
        count(*) FILTER (WHERE i.status = 'RUNNING') AS running,
        count(*) FILTER (WHERE i.status = 'SUCCEEDED') AS done,
        count(*) FILTER (WHERE i.status = 'DLQ') AS failed,
        count(*) FILTER (WHERE i.is_reused) AS reused
    FROM export_job_input AS i
    WHERE i.job_id = j.job_id AND j.status <> 'COMPLETED'
) AS counts;

-- name: job_columns
job_id, job_key, job_number, status, requested_at, started_at, completed_at, error_message,
total_inputs AS total, retrying, running, failed,
CASE WHEN status = 'COMPLETED' THEN total_inputs ELSE done END AS done,
CASE WHEN status = 'COMPLETED' THEN coalesce(files_reused, 0) ELSE reused END AS files_reused;

-- name: cancel
UPDATE export_job SET status = 'CANCELLED', completed_at = now()
WHERE job_key = $1 AND status IN ('SUBMITTED', 'RUNNING')
RETURNING pg_notify('crossdock', 'exports-cancelled'), pg_notify('crossdock', 'export:' || job_key);

-- name: redrive
-- Inputs that were waiting to retry start afresh too: the same outage used up their attempts.
WITH job AS (
    UPDATE export_job SET status = 'RUNNING', completed_at = NULL, error_message = NULL
    WHERE job_key = $1 AND status = 'FAILED'
    RETURNING job_id, job_key
), inputs AS (
    UPDATE export_job_input AS i
    SET status = 'PENDING', attempt_count = 0, next_retry_at = NULL, error_message = NULL
    FROM job
    WHERE i.job_id = job.job_id AND i.status IN ('DLQ', 'RETRY_WAIT')
)
SELECT pg_notify('crossdock', 'exports'), pg_notify('crossdock', 'export:' || job_key) FROM job;

-- name: queue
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
