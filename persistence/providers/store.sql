-- name: save_activity*!
-- greatest() skips nulls, so a batch of failures never erases last_success_at.
INSERT INTO provider_health_states AS h
    (tenant_id, provider_name, capability, last_success_at, last_error_at, last_error_code)
VALUES (:tenant_id, :provider_name, :capability, :last_success_at, :last_error_at, :last_error_code)
ON CONFLICT (tenant_id, provider_name, capability) DO UPDATE SET
    last_success_at = greatest(h.last_success_at, excluded.last_success_at),
    last_error_at = greatest(h.last_error_at, excluded.last_error_at),
    last_error_code = CASE WHEN excluded.last_error_at >= coalesce(h.last_error_at, '-infinity')
        THEN excluded.last_error_code ELSE h.last_error_code END,
    updated_at = now();

-- name: add_to_minute*!
WITH its_hour AS (
    INSERT INTO provider_health_hours AS m
        (tenant_id, provider_name, capability, hour, attempts, successes, latencies)
    VALUES (:tenant_id, :provider_name, :capability, date_bin('1 hour', :minute::timestamptz, 'epoch'),
        :attempts, :successes, :latencies)
    ON CONFLICT (tenant_id, provider_name, capability, hour) {add_tally}
)
INSERT INTO provider_health_minutes AS m
    (tenant_id, provider_name, capability, minute, attempts, successes, latencies)
VALUES (:tenant_id, :provider_name, :capability, :minute, :attempts, :successes, :latencies)
ON CONFLICT (tenant_id, provider_name, capability, minute) {add_tally};

-- name: tallies(tenant_id, provider_name, starts, ends, in_hours, buckets)
-- The arrays have an element for each Piece, which is made of whole hours or else of minutes.
SELECT bucket, t.*
FROM unnest(:starts::timestamptz[], :ends::timestamptz[], :in_hours::bool[], :buckets::int[])
    AS piece (since, until, in_hours, bucket), LATERAL (
        SELECT provider_name, attempts, successes, latencies FROM provider_health_hours
        WHERE in_hours AND tenant_id = :tenant_id AND hour >= since AND hour < until
        UNION ALL
        SELECT provider_name, attempts, successes, latencies FROM provider_health_minutes
        WHERE NOT in_hours AND tenant_id = :tenant_id AND minute >= since AND minute < until
        OFFSET 0
    ) AS t
WHERE :provider_name::text IS NULL OR provider_name = :provider_name;

-- name: notify(topics)!
SELECT pg_notify('crossdock', topic) FROM unnest(:topics::text[]) AS topic;

-- name: minutes_of_last_hour(tenant_ids)
SELECT tenant_id, provider_name, capability, attempts, successes, latencies
FROM provider_health_minutes
WHERE tenant_id = ANY(:tenant_ids) AND minute > now() - interval '1 hour';

-- name: save_rates*!
UPDATE provider_health_states
SET success_rate_1h = :success_rate, p95_latency_ms_1h = :p95_ms, updated_at = now()
WHERE (tenant_id, provider_name, capability) = (:tenant_id, :provider_name, :capability);

-- name: health(tenant_id)
-- A breaker is reported in the worst state that any live process has it in. A process saves its
-- open breakers again every 3 seconds, so one that has been silent for 10 is taken to be gone.
SELECT provider_name, capability, last_error_code, last_error_at, last_success_at, (
    SELECT CASE WHEN max(b.open_until) > now() THEN 'open'
                WHEN count(*) > 0 THEN 'half_open' ELSE 'closed' END
    FROM provider_open_breakers AS b
    WHERE (b.tenant_id, b.provider_name, b.capability)
            = (h.tenant_id, h.provider_name, h.capability)
        AND b.seen_at > now() - interval '10 seconds'
) AS breaker_state
FROM provider_health_states AS h
WHERE tenant_id = :tenant_id;

-- name: save_breaker*!
-- This saves one process's breaker, whose open_until is null if it is closed. The shared health
-- row stays open for as long as any other live process has the breaker open.
WITH closed AS (
    DELETE FROM provider_open_breakers
    WHERE (tenant_id, provider_name, capability, process_id)
            = (:tenant_id, :provider_name, :capability, :process_id)
        AND :open_until::float8 IS NULL
), still_open AS (
    INSERT INTO provider_open_breakers
        (tenant_id, provider_name, capability, process_id, open_until, seen_at)
    SELECT :tenant_id, :provider_name, :capability, :process_id, to_timestamp(:open_until), now()
    WHERE :open_until IS NOT NULL
    ON CONFLICT (tenant_id, provider_name, capability, process_id)
    DO UPDATE SET open_until = excluded.open_until, seen_at = now()
), other_processes AS (
    SELECT max(open_until) AS open_until FROM provider_open_breakers
    WHERE (tenant_id, provider_name, capability) = (:tenant_id, :provider_name, :capability)
        AND process_id <> :process_id
        AND open_until > now() AND seen_at > now() - interval '10 seconds'
)
INSERT INTO provider_health_states
    (tenant_id, provider_name, capability, breaker_state, consecutive_failures, open_until)
SELECT :tenant_id, :provider_name, :capability,
    CASE WHEN open_until IS NULL THEN :state ELSE 'open' END,
    :consecutive_failures,
    greatest(to_timestamp(:open_until), open_until)
FROM other_processes
ON CONFLICT (tenant_id, provider_name, capability) DO UPDATE SET
    breaker_state = excluded.breaker_state,
    consecutive_failures = excluded.consecutive_failures,
    open_until = excluded.open_until,
    updated_at = now();

-- name: reset_breaker(tenant_id, provider_name, capability)!
INSERT INTO provider_health_states (tenant_id, provider_name, capability, reset_at)
VALUES (:tenant_id, :provider_name, :capability, now())
ON CONFLICT (tenant_id, provider_name, capability) DO UPDATE SET
    breaker_state = 'closed', consecutive_failures = 0, open_until = NULL,
    reset_at = now(), updated_at = now();

-- name: reserve_quota(tenant_id, provider_name, capability, limit, window_seconds, units)$
-- This takes up to :units from the current window, and returns how many it got. The lock on the
-- window's row makes processes take turns. RETURNING cannot see the count before the update, so
-- the number granted is stored in last_granted.
INSERT INTO provider_quota_states AS q (
    tenant_id, provider_name, capability, window_start, window_end, limit_count,
    used_count, remaining_count, last_granted, last_exhausted_at)
SELECT :tenant_id, :provider_name, :capability, start, start + span, :limit::int,
    granted, :limit - granted, granted, CASE WHEN granted < :units::int THEN now() END
FROM make_interval(secs => :window_seconds::int) AS span,
    date_bin(span, now(), 'epoch') AS start,
    least(:limit::int, :units::int) AS granted
ON CONFLICT (tenant_id, provider_name, capability, window_start) DO UPDATE SET
    (window_end, limit_count, used_count, remaining_count, last_granted, last_exhausted_at,
        updated_at) = (
        SELECT excluded.window_end, :limit, q.used_count + granted, available - granted, granted,
            CASE WHEN granted < :units THEN now() ELSE q.last_exhausted_at END, now()
        FROM greatest(:limit - q.used_count, 0) AS available, least(available, :units) AS granted)
RETURNING last_granted;

-- name: quota_under_rule(tenant_id, provider_name, capability, limit, window_seconds)^
-- A window that nobody has used yet has no row, and its whole limit remains.
SELECT :limit::int AS limit_count, coalesce(used_count, 0) AS used_count,
    greatest(:limit - coalesce(used_count, 0), 0) AS remaining_count, start + span AS window_end
FROM make_interval(secs => :window_seconds::int) AS span
CROSS JOIN date_bin(span, now(), 'epoch') AS start
LEFT JOIN provider_quota_states
    ON (tenant_id, provider_name, capability, window_start)
        = (:tenant_id, :provider_name, :capability, start);

-- name: quota_as_stored(tenant_id, provider_name, capability)^
-- A quota that all tenants share is stored under the tenant '*'.
SELECT limit_count, used_count, remaining_count, window_end
FROM provider_quota_states
WHERE tenant_id IN (:tenant_id, '*') AND (provider_name, capability) = (:provider_name, :capability)
    AND window_end > now()
ORDER BY updated_at DESC LIMIT 1;

-- name: expire_attempts(retention, batch_size)$
-- Ids grow with time, so the primary key finds the oldest rows.
WITH deleted AS (
    DELETE FROM provider_execution_metrics
    WHERE id IN (SELECT id FROM provider_execution_metrics ORDER BY id LIMIT :batch_size)
        AND created_at < now() - :retention::interval
    RETURNING 1
)
SELECT count(*) FROM deleted;

-- name: expire_summaries(retention)!
-- Tallies stay a day longer than the 30 that are promised, so that the oldest day is whole.
WITH minutes AS (
    DELETE FROM provider_health_minutes WHERE minute < now() - interval '31 days'
), hours AS (
    DELETE FROM provider_health_hours WHERE hour < now() - interval '31 days'
), breakers AS (
    DELETE FROM provider_open_breakers WHERE seen_at < now() - interval '10 minutes'
), silent_tenants AS (
    -- The outer test of updated_at spares a row that is written while this statement runs.
    DELETE FROM provider_health_states WHERE id IN (
        SELECT id FROM provider_health_states WHERE tenant_id IN (
            SELECT tenant_id FROM provider_health_states GROUP BY tenant_id
            HAVING max(greatest(updated_at, open_until))
                < now() - greatest(:retention::interval, interval '30 days'))
        FOR UPDATE SKIP LOCKED)
        AND updated_at < now() - interval '30 days'
)
DELETE FROM provider_quota_states WHERE window_end < now() - :retention::interval;

-- name: expire_task_keys(retention, batch_size)$
-- The outer test of expires_at spares a key that is claimed again while this statement runs.
WITH deleted AS (
    DELETE FROM task_executions WHERE expires_at < now() - :retention::interval AND id IN (
        SELECT id FROM task_executions AS t
        WHERE expires_at < now() - :retention::interval
            AND NOT EXISTS (SELECT FROM provider_execution_metrics WHERE task_execution_id = t.id)
        LIMIT :batch_size)
    RETURNING 1
)
SELECT count(*) FROM deleted;
