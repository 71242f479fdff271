-- name: columns
run_id, run_number, status, created_at, ended_at, failure_step, failure_message, row_counts,
retired_at IS NOT NULL AS retired, (
    -- A tenant has one active run at a time, so runs end in the order of their numbers.
    SELECT run_id FROM pfill_run
    WHERE tenant_id = r.tenant_id AND ended_at IS NOT NULL ORDER BY run_number DESC LIMIT 1
) AS latest_run_id;

-- name: create
INSERT INTO pfill_run AS r (run_id, tenant_id, status) VALUES (gen_random_uuid(), $1, 'Pending')
ON CONFLICT (tenant_id) WHERE ended_at IS NULL DO NOTHING
RETURNING {columns};

-- name: touch
-- This also locks the run, for the rest of a transaction.
UPDATE pfill_run SET status = coalesce($2, status), updated_at = clock_timestamp()
WHERE run_id = $1 AND ended_at IS NULL
RETURNING true;

-- name: uploaded
SELECT table_name FROM pfill_run_dataset WHERE run_id = $1;

-- name: keep_only
-- $2: tables
DELETE FROM pfill_run_dataset WHERE run_id = $1 AND table_name <> ALL ($2);

-- name: inherit
-- $2: the tables that survive. The latest run has them all, having inherited in its turn.
INSERT INTO pfill_run_dataset (run_id, table_name, dataset_id, row_count)
SELECT $1, table_name, dataset_id, row_count
FROM pfill_run_dataset
WHERE table_name = ANY ($2) AND run_id = (
    SELECT latest_run_id FROM (SELECT {columns} FROM pfill_run AS r WHERE run_id = $1) AS ours)
ON CONFLICT (run_id, table_name) DO NOTHING;

-- name: count_rows
-- $2: the tables that can be uploaded
UPDATE pfill_run SET row_counts = (
    SELECT coalesce(jsonb_object_agg(table_name, row_count), jsonb_build_object())
    FROM pfill_run_dataset WHERE run_id = $1 AND table_name = ANY ($2))
WHERE run_id = $1;

-- name: end
UPDATE pfill_run
SET status = $2, failure_step = $3, failure_message = $4, ended_at = clock_timestamp()
WHERE run_id = $1
RETURNING tenant_id, pg_notify('crossdock', 'powerfill:' || tenant_id);

-- name: retire_others
-- $1: the run that has just ended, $2: its tenant, $3: keepRuns.
-- With keepRuns at 1 only the latest run is readable, however it ended.
UPDATE pfill_run SET retired_at = clock_timestamp()
WHERE tenant_id = $2 AND run_id <> $1 AND NOT purged AND retired_at IS NULL AND run_id NOT IN (
    SELECT run_id FROM pfill_run
    WHERE tenant_id = $2 AND status = 'Complete' AND NOT purged AND $3::bigint > 1
    ORDER BY run_number DESC LIMIT $3);

-- name: discard
DELETE FROM pfill_run WHERE run_id = $1 AND ended_at IS NULL RETURNING true;

-- name: discard_abandoned
DELETE FROM pfill_run WHERE run_id IN (
    SELECT run_id FROM pfill_run
    WHERE ended_at IS NULL AND updated_at < now() - $1::interval FOR UPDATE SKIP LOCKED)
RETURNING tenant_id, run_id;

-- name: release_retired
WITH released AS (
    UPDATE pfill_run SET purged = true WHERE run_id IN (
        SELECT run_id FROM pfill_run
        WHERE NOT purged AND retired_at < now() - $1::interval FOR UPDATE SKIP LOCKED)
    RETURNING run_id
)
DELETE FROM pfill_run_dataset USING released WHERE pfill_run_dataset.run_id = released.run_id;
