-- name: is_read_only()$
-- This is true on a standby, and wherever default_transaction_read_only is on.
SELECT current_setting('transaction_read_only')::boolean;

-- name: ping()$
SELECT 1;

-- name: limit_idle_time()!
-- This is a template, because SET takes no parameters.
SET LOCAL idle_in_transaction_session_timeout = {milliseconds};
