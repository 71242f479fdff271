-- name: still_held#
-- This condition picks those of :input_ids that are running under one of :tokens. A worker whose
-- lease has passed to another therefore changes nothing. Rows are always locked in the same order,
-- so that a renewal and a result that share inputs cannot deadlock.
input_id = ANY (ARRAY(
    SELECT input_id FROM export_job_input
    WHERE input_id = ANY (:input_ids::uuid[]) AND lease_token = ANY (:tokens::uuid[])
        AND status = 'RUNNING'
    ORDER BY input_id FOR NO KEY UPDATE))

-- name: jobs#
export_job AS j

-- name: has_index_key#
-- OFFSET 0 makes this one look-up for each job, and never a scan of all inputs.
EXISTS (SELECT FROM export_job_input WHERE job_id = j.job_id AND index_key = {value} OFFSET 0)

-- name: jobs_with_counts#
-- The inputs of a completed job are not counted, because its totals are on its own row. Old jobs
-- therefore cost nothing to list.
export_job AS j CROSS JOIN LATERAL (
    SELECT count(*) FILTER (WHERE i.status = 'RETRY_WAIT') AS retrying,
        count(*) FILTER (WHERE i.status = 'RUNNING') AS running,
        count(*) FILTER (WHERE i.status = 'SUCCEEDED') AS done,
        count(*) FILTER (WHERE i.status = 'DLQ') AS failed,
        count(*) FILTER (WHERE i.is_reused) AS reused
    FROM export_job_input AS i
    WHERE i.job_id = j.job_id AND j.status <> 'COMPLETED'
) AS counts

-- name: job_columns#
-- These are the fields of a Job, taken from jobs_with_counts.
job_id, job_key, job_number, status, requested_at, started_at, completed_at, error_message,
total_inputs AS total, retrying, running, failed, format, force, dropped_count,
CASE WHEN status = 'COMPLETED' THEN total_inputs ELSE done END AS done,
CASE WHEN status = 'COMPLETED' THEN coalesce(files_reused, 0) ELSE reused END AS files_reused

-- name: inputs_with_job#
export_job_input AS i JOIN export_job USING (job_id)

-- name: claimable#
-- These are the inputs of the job `j` that are ready.
SELECT input_id, index_key, effective_date, asof_indicator
FROM export_job_input
WHERE job_id = j.job_id AND status IN ('PENDING', 'RETRY_WAIT') AND runs_alone = :alone
    AND coalesce(next_retry_at, '-infinity') <= now()

-- name: in_claim_order#
ORDER BY coalesce(next_retry_at, '-infinity'), position

-- name: replace_artifact#
-- This ends an upsert of a reuse entry `a`. The entry of a forced job stays if it is newer than the
-- start of ours, because our rows may be from before the source was corrected.
DO UPDATE SET s3_path = excluded.s3_path, source_job_id = excluded.source_job_id,
    recipe = excluded.recipe, generated_at = now()
WHERE NOT EXISTS (
    SELECT FROM export_job AS theirs, offered
    WHERE theirs.job_id = a.source_job_id AND theirs.force AND NOT offered.force
        AND a.generated_at > offered.started_at AND a.recipe = excluded.recipe)

-- name: usual_columns#
-- COPY would write the empty symbol of a cash line as two quotes, but it writes null as nothing.
nullif(symbol, '') AS symbol, name, sector, price, shares, market_cap, weight

-- name: constituents_in_order#
-- Parameters are numbered in the order of their first use, so these three must stay in the order
-- that export.source.query documents.
index_constituent
WHERE snapshot_id = (
    SELECT snapshot_id FROM index_snapshot
    WHERE index_key = :index_key AND effective_date = :effective_date
        AND asof_indicator = :asof_indicator)
ORDER BY position

-- name: index_key_setting#
-- This and the next two read what set_input_key in source.sql has stored for the transaction.
current_setting('crossdock.index_key')

-- name: effective_date_setting#
(current_setting('crossdock.effective_date')::int)

-- name: asof_indicator_setting#
current_setting('crossdock.asof_indicator')

-- name: kept_value#
kept[{number}]

-- name: unchanged_column#
{column} AS {heading}

-- name: as_printed#
-- A cast to text would not do: it adds /32 to an inet, and takes the padding off a char(n).
CASE WHEN num_nulls({column}) = 0 THEN concat({column}) END

-- name: escaped_column#
-- This puts an apostrophe before text that a spreadsheet would run as a formula. The first test
-- is implied by the second, but it settles most text and saves a sixth of the time of a COPY.
CASE WHEN ascii({text}) <= {highest_formula_start} AND ascii({text}) IN ({formula_starts})
        AND {text} COLLATE "C" !~ '{not_a_formula}'
    THEN '''' || {text} ELSE {text} END AS {heading}

-- name: zero_in_scale#
-- The driver does not report a numeric column's declared scale, but PostgreSQL rounds to it when
-- it fills a record. A column that declares none gets every zero back.
to_json(json_populate_record(ROW({column}), json_build_object('f1', round(0, {zeros})))) ->> 'f1'
