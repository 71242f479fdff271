-- name: limit_session(seconds)^
-- These settings make the server end the transaction of a worker that has died or frozen. A time
-- limit that the role already has is never lengthened. Only Linux can check on a client in the
-- middle of a query. The result names the server's process, for has_stopped_work.
WITH settings AS MATERIALIZED (
    SELECT set_config('statement_timeout', least(
            extract(epoch FROM nullif(current_setting('statement_timeout'), '0')::interval) * 1000,
            :seconds::bigint * 1000, 2147483647)::int::text, true),
        CASE WHEN current_setting('idle_in_transaction_session_timeout') = '0'
            THEN set_config('idle_in_transaction_session_timeout', '10min', true) END,
        CASE WHEN current_setting('client_connection_check_interval', true) IS NOT NULL
                AND version() ILIKE '%linux%'
            THEN set_config('client_connection_check_interval', '2s', true) END,
        set_config('tcp_keepalives_idle', '30', true),
        set_config('tcp_keepalives_interval', '10', true),
        set_config('tcp_keepalives_count', '3', true)
)
SELECT pg_backend_pid() AS pid, pg_postmaster_start_time() AS server_started_at FROM settings;

-- name: answers()$
SELECT true;

-- name: has_stopped_work(pid, server_started_at)$
-- The process is gone, or is waiting for its client. A URL may lead to several servers, and one
-- that started at another time knows nothing of it.
SELECT pg_postmaster_start_time() = :server_started_at AND NOT EXISTS (
    SELECT FROM pg_stat_activity WHERE pid = :pid AND wait_event_type IS DISTINCT FROM 'Client');
