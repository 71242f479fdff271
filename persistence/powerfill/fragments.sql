-- name: runs#
pfill_run AS r

-- name: run_columns#
-- These are the fields of a Run, taken from pfill_run AS r.
run_id, run_number, status, created_at, ended_at, failure_step, failure_message, row_counts,
retired_at IS NOT NULL AS retired, (
    -- A tenant has one active run at a time, so runs end in the order of their numbers.
    SELECT run_id FROM pfill_run
    WHERE tenant_id = r.tenant_id AND ended_at IS NOT NULL ORDER BY run_number DESC LIMIT 1
) AS latest_run_id

-- name: report_source#
-- The {query} is one of those in rows.sql.
({query}) AS report

-- name: columns_to_analyze#
{table} (dataset_id, tenant_id)

-- name: no_rate#
NULL::numeric
