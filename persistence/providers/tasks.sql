-- Until expires_at, a key with a result answers with it, and a key without one is being run.

-- name: claim
INSERT INTO task_executions AS t
    (id, tenant_id, provider_name, capability, operation, idempotency_key, expires_at, open_runs)
VALUES (gen_random_uuid(), $1, $2, $3, $4, $5, now() + make_interval(secs => $6), 1)
ON CONFLICT ON CONSTRAINT uq_task_execution_key DO UPDATE SET
    result = NULL, expires_at = excluded.expires_at, open_runs = t.open_runs + 1, updated_at = now()
WHERE t.expires_at <= now()
RETURNING id, open_runs - 1;

-- name: stored
SELECT result FROM task_executions
WHERE (tenant_id, provider_name, capability, operation, idempotency_key) = ($1, $2, $3, $4, $5);

-- name: release
-- A run that outlived its claim cannot undo the success of the run that took over.
UPDATE task_executions SET
    result = $2, open_runs = 0, updated_at = now(),
    expires_at = now() + make_interval(secs => CASE WHEN $2::json IS NULL THEN 0 ELSE $3::float8 END)
WHERE id = $1 AND result IS NULL;
