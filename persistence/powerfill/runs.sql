-- A name in braces stands for the entry of that name in fragments.sql.

-- name: create(tenant_id)^
-- No row comes back if the tenant already has an active run.
INSERT INTO pfill_run AS r (run_id, tenant_id, status)
VALUES (gen_random_uuid(), :tenant_id, 'Pending')
ON CONFLICT (tenant_id) WHERE ended_at IS NULL DO NOTHING
RETURNING {run_columns};

-- name: mark_active(run_id, status)$
-- This records that the run is in use, and locks it for the rest of the transaction. A null
-- status leaves the status as it is. No row comes back if the run has ended.
UPDATE pfill_run SET status = coalesce(:status, status), updated_at = clock_timestamp()
WHERE run_id = :run_id AND ended_at IS NULL
RETURNING true;

-- name: inherit_tables(run_id, table_names)!
-- This gives the run the previous run's dataset for each of these tables that it did not upload.
-- There is no need to look further back, because the previous run inherited in the same way.
INSERT INTO pfill_run_dataset (run_id, table_name, dataset_id, row_count)
SELECT :run_id, table_name, dataset_id, row_count
FROM pfill_run_dataset
WHERE table_name = ANY (:table_names) AND run_id = (
    SELECT latest_run_id
    FROM (SELECT {run_columns} FROM pfill_run AS r WHERE run_id = :run_id) AS this_run)
ON CONFLICT (run_id, table_name) DO NOTHING;

-- name: update_row_counts(run_id, table_names)!
UPDATE pfill_run SET row_counts = (
    SELECT coalesce(jsonb_object_agg(table_name, row_count), jsonb_build_object())
    FROM pfill_run_dataset WHERE run_id = :run_id AND table_name = ANY (:table_names))
WHERE run_id = :run_id;

-- name: end(run_id, status, failure_step, failure_message)$
UPDATE pfill_run
SET status = :status, failure_step = :failure_step, failure_message = :failure_message,
    ended_at = clock_timestamp()
WHERE run_id = :run_id
RETURNING tenant_id, pg_notify('crossdock', 'powerfill:' || tenant_id);

-- name: retire_older_runs(run_id, tenant_id, keep_runs)!
-- The run that has just ended stays readable, and so do the newest :keep_runs complete ones. If
-- :keep_runs is 1, only the run that has just ended stays, however it ended.
UPDATE pfill_run SET retired_at = clock_timestamp()
WHERE tenant_id = :tenant_id AND run_id <> :run_id AND NOT purged AND retired_at IS NULL
    AND run_id NOT IN (
        SELECT run_id FROM pfill_run
        WHERE tenant_id = :tenant_id AND status = 'Complete' AND NOT purged
            AND :keep_runs::bigint > 1
        ORDER BY run_number DESC LIMIT :keep_runs);

-- name: discard_abandoned(idle)
DELETE FROM pfill_run WHERE run_id IN (
    SELECT run_id FROM pfill_run
    WHERE ended_at IS NULL AND updated_at < now() - :idle::interval FOR UPDATE SKIP LOCKED)
RETURNING tenant_id, run_id;

-- name: detach_retired_runs(grace)!
-- The rows themselves are removed afterwards, from the datasets that no other run uses.
WITH purged_runs AS (
    UPDATE pfill_run SET purged = true WHERE run_id IN (
        SELECT run_id FROM pfill_run
        WHERE NOT purged AND retired_at < now() - :grace::interval FOR UPDATE SKIP LOCKED)
    RETURNING run_id
)
DELETE FROM pfill_run_dataset USING purged_runs WHERE pfill_run_dataset.run_id = purged_runs.run_id;
