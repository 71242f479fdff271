-- $1, $2 and $3 are the tenant, the provider and the capability, unless a comment says otherwise.

-- name: save_activity
-- greatest() skips nulls, so a failure never erases last_success_at.
INSERT INTO provider_health_states AS h
    (tenant_id, provider_name, capability, last_success_at, last_error_at, last_error_code)
VALUES ($1, $2, $3, $4, $5, $6)
ON CONFLICT (tenant_id, provider_name, capability) DO UPDATE SET
    last_success_at = greatest(h.last_success_at, excluded.last_success_at),
    last_error_at = greatest(h.last_error_at, excluded.last_error_at),
    last_error_code = CASE WHEN excluded.last_error_at >= coalesce(h.last_error_at, '-infinity')
        THEN excluded.last_error_code ELSE h.last_error_code END,
    updated_at = now();

-- name: add_to_minute
INSERT INTO provider_health_minutes AS m
    (tenant_id, provider_name, capability, minute, attempts, successes, latencies)
VALUES ($1, $2, $3, $4, $5, $6, $7)
ON CONFLICT (tenant_id, provider_name, capability, minute) DO UPDATE SET
    attempts = m.attempts + excluded.attempts,
    successes = m.successes + excluded.successes,
    latencies = ARRAY(
        SELECT coalesce(ours, 0) + coalesce(theirs, 0)
        FROM unnest(m.latencies, excluded.latencies) WITH ORDINALITY AS pair (ours, theirs, place)
        ORDER BY place);

-- name: notify
-- $1: topics
SELECT pg_notify('crossdock', topic) FROM unnest($1::text[]) AS topic;

-- name: last_hour
-- $1: tenants
SELECT tenant_id, provider_name, capability, attempts, successes, latencies
FROM provider_health_minutes
WHERE tenant_id = ANY($1) AND minute > now() - interval '1 hour';

-- name: save_rates
UPDATE provider_health_states SET success_rate_1h = $4, p95_latency_ms_1h = $5, updated_at = now()
WHERE (tenant_id, provider_name, capability) = ($1, $2, $3);

-- name: health
-- The worst state among processes seen lately. Each repeats its open breakers every 3 seconds.
SELECT provider_name, capability, last_error_code, last_error_at, last_success_at, (
    SELECT CASE WHEN max(b.open_until) > now() THEN 'open'
                WHEN count(*) > 0 THEN 'half_open' ELSE 'closed' END
    FROM provider_open_breakers AS b
    WHERE (b.tenant_id, b.provider_name, b.capability) = (h.tenant_id, h.provider_name, h.capability)
        AND b.seen_at > now() - interval '10 seconds'
) AS breaker_state
FROM provider_health_states AS h
WHERE tenant_id = $1;

-- name: save_breaker
-- $7: the process
WITH closed AS (
    DELETE FROM provider_open_breakers
    WHERE (tenant_id, provider_name, capability, process_id) = ($1, $2, $3, $7)
        AND $6::float8 IS NULL
), still_open AS (
    INSERT INTO provider_open_breakers
        (tenant_id, provider_name, capability, process_id, open_until, seen_at)
    SELECT $1, $2, $3, $7, to_timestamp($6), now() WHERE $6 IS NOT NULL
    ON CONFLICT (tenant_id, provider_name, capability, process_id)
    DO UPDATE SET open_until = excluded.open_until, seen_at = now()
), elsewhere AS (
    SELECT max(open_until) AS open_until FROM provider_open_breakers
    WHERE (tenant_id, provider_name, capability) = ($1, $2, $3) AND process_id <> $7
        AND open_until > now() AND seen_at > now() - interval '10 seconds'
)
INSERT INTO provider_health_states
    (tenant_id, provider_name, capability, breaker_state, consecutive_failures, open_until)
SELECT $1, $2, $3, CASE WHEN open_until IS NULL THEN $4 ELSE 'open' END, $5,
    greatest(to_timestamp($6), open_until)
FROM elsewhere
ON CONFLICT (tenant_id, provider_name, capability) DO UPDATE SET
    breaker_state = excluded.breaker_state,
    consecutive_failures = excluded.consecutive_failures,
    open_until = excluded.open_until,
    updated_at = now();

-- name: reset_breaker
INSERT INTO provider_health_states (tenant_id, provider_name, capability, reset_at)
VALUES ($1, $2, $3, now())
ON CONFLICT (tenant_id, provider_name, capability) DO UPDATE SET
    breaker_state = 'closed', consecutive_failures = 0, open_until = NULL,
    reset_at = now(), updated_at = now();

-- name: close_everywhere
DELETE FROM provider_open_breakers WHERE (tenant_id, provider_name, capability) = ($1, $2, $3);

-- name: reserve
-- $4: the limit, $5: the window in seconds, $6: the units wanted.
-- The row's lock orders the processes. RETURNING cannot see the old count, hence last_granted.
INSERT INTO provider_quota_states AS q (
    tenant_id, provider_name, capability, window_start, window_end, limit_count,
    used_count, remaining_count, last_granted, last_exhausted_at)
SELECT $1, $2, $3, start, start + span, $4::int,
    granted, $4 - granted, granted, CASE WHEN granted < $6::int THEN now() END
FROM make_interval(secs => $5::int) AS span,
    date_bin(span, now(), 'epoch') AS start,
    least($4::int, $6::int) AS granted
ON CONFLICT (tenant_id, provider_name, capability, window_start) DO UPDATE SET
    (window_end, limit_count, used_count, remaining_count, last_granted, last_exhausted_at,
        updated_at) = (
        SELECT excluded.window_end, $4, q.used_count + granted, available - granted, granted,
            CASE WHEN granted < $6 THEN now() ELSE q.last_exhausted_at END, now()
        FROM greatest($4 - q.used_count, 0) AS available, least(available, $6) AS granted)
RETURNING last_granted;

-- name: quota_under_rule
-- $4: the limit, $5: the window in seconds
SELECT $4::int AS limit_count, coalesce(used_count, 0) AS used_count,
    greatest($4 - coalesce(used_count, 0), 0) AS remaining_count, start + span AS window_end
FROM make_interval(secs => $5::int) AS span
CROSS JOIN date_bin(span, now(), 'epoch') AS start
LEFT JOIN provider_quota_states
    ON (tenant_id, provider_name, capability, window_start) = ($1, $2, $3, start);

-- name: quota_as_stored
SELECT limit_count, used_count, remaining_count, window_end
FROM provider_quota_states
WHERE tenant_id IN ($1, '*') AND (provider_name, capability) = ($2, $3) AND window_end > now()
ORDER BY updated_at DESC LIMIT 1;

-- name: override_quota
INSERT INTO provider_quota_overrides
    (tenant_id, provider_name, capability, limit_count, window_seconds)
VALUES ($1, $2, $3, $4, $5)
ON CONFLICT (tenant_id, provider_name, capability)
DO UPDATE SET limit_count = $4, window_seconds = $5;

-- name: drop_quota_override
DELETE FROM provider_quota_overrides WHERE (tenant_id, provider_name, capability) = ($1, $2, $3);

-- name: expire_attempts
-- $1: the retention, $2: the batch size. Ids follow time, so the primary key finds the oldest.
WITH gone AS (
    DELETE FROM provider_execution_metrics
    WHERE id IN (SELECT id FROM provider_execution_metrics ORDER BY id LIMIT $2)
        AND created_at < now() - $1::interval
    RETURNING 1
)
SELECT count(*) FROM gone;

-- name: expire_rollups
-- $1: the retention
WITH minutes AS (
    DELETE FROM provider_health_minutes WHERE minute < now() - interval '65 minutes'
), breakers AS (
    DELETE FROM provider_open_breakers WHERE seen_at < now() - interval '10 minutes'
)
DELETE FROM provider_quota_states WHERE window_end < now() - $1::interval;

-- name: expire_task_keys
-- $1: the retention, $2: the batch size
WITH gone AS (
    DELETE FROM task_executions WHERE expires_at < now() - $1::interval AND id IN (
        SELECT id FROM task_executions AS t
        WHERE expires_at < now() - $1::interval
            AND NOT EXISTS (SELECT FROM provider_execution_metrics WHERE task_execution_id = t.id)
        LIMIT $2)
    RETURNING 1
)
SELECT count(*) FROM gone;
