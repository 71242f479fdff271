-- name: is_read_only()$
-- This is true on a standby, and wherever default_transaction_read_only is on.
SELECT current_setting('transaction_read_only')::boolean;

-- name: ping()$
SELECT 1;

-- name: limit_idle_time()!
-- This is a template, because SET takes no parameters.
SET LOCAL idle_in_transaction_session_timeout = {milliseconds};

-- name: plan_afresh()!
-- Compiling is turned off, because it can take longer than these statements do.
SELECT set_config('plan_cache_mode', 'force_custom_plan', true), set_config('jit', 'off', true);
