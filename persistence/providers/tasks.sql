-- A row is one idempotency key. Until expires_at, a row with a result gives that result to every
-- task with the key, and a row without one means that a worker is running the task.

-- name: claim(tenant_id, provider_name, capability, operation, idempotency_key, claim_seconds)^
-- No row comes back unless the key is new or has expired. A release sets open_runs to 0, so any
-- open run besides this one belongs to a worker that never reported back.
INSERT INTO task_executions AS t
    (id, tenant_id, provider_name, capability, operation, idempotency_key, expires_at, open_runs)
VALUES (gen_random_uuid(), :tenant_id, :provider_name, :capability, :operation, :idempotency_key,
    now() + make_interval(secs => :claim_seconds), 1)
ON CONFLICT ON CONSTRAINT uq_task_execution_key DO UPDATE SET
    result = NULL, expires_at = excluded.expires_at, open_runs = t.open_runs + 1, updated_at = now()
WHERE t.expires_at <= now()
RETURNING id, open_runs - 1 AS crashes;

-- name: stored_result(tenant_id, provider_name, capability, operation, idempotency_key)$
SELECT result FROM task_executions
WHERE (tenant_id, provider_name, capability, operation, idempotency_key)
    = (:tenant_id, :provider_name, :capability, :operation, :idempotency_key);

-- name: release(id, result, keep_seconds)!
-- Without a result the key expires at once, so that the task can run again. A stored result is
-- never replaced: a run that outlived its claim cannot undo the success of the run that took over.
UPDATE task_executions SET
    result = :result, open_runs = 0, updated_at = now(),
    expires_at = now() + make_interval(
        secs => CASE WHEN :result::json IS NULL THEN 0 ELSE :keep_seconds::float8 END)
WHERE id = :id AND result IS NULL;
