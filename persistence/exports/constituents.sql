-- name: rows(index_key, effective_date, asof_indicator)
-- This is the default export.source.query.
SELECT {usual_columns} FROM {constituents_in_order};

-- name: rows_with_kept_values(index_key, effective_date, asof_indicator)
SELECT {usual_columns}, {kept_values} FROM {constituents_in_order};

-- name: kept_headers(index_key, effective_date, asof_indicator)$
SELECT kept_columns FROM index_snapshot
WHERE (index_key, effective_date, asof_indicator) = (:index_key, :effective_date, :asof_indicator);

-- name: begin_load(index_key, effective_date, asof_indicator, kept_columns)$
-- The row's lock makes a second load of the same key wait for this one.
INSERT INTO index_snapshot (index_key, effective_date, asof_indicator, kept_columns)
VALUES (:index_key, :effective_date, :asof_indicator, :kept_columns)
ON CONFLICT (index_key, effective_date, asof_indicator)
DO UPDATE SET loaded_at = now(), kept_columns = excluded.kept_columns
RETURNING snapshot_id;

-- name: forget_files(index_key, effective_date, asof_indicator)!
-- A file that was made from the old rows must not be reused.
WITH other_formats AS (
    DELETE FROM export_other_artifact
    WHERE (index_key, effective_date, asof_indicator)
        = (:index_key, :effective_date, :asof_indicator)
)
DELETE FROM export_artifact
WHERE (index_key, effective_date, asof_indicator) = (:index_key, :effective_date, :asof_indicator);

-- name: end_load(index_key, effective_date, asof_indicator)!
UPDATE index_snapshot SET loaded_at = clock_timestamp()
WHERE (index_key, effective_date, asof_indicator) = (:index_key, :effective_date, :asof_indicator);

-- name: loaded(index_key)
SELECT index_key, effective_date, asof_indicator, loaded_at,
    (SELECT count(*) FROM index_constituent WHERE snapshot_id = s.snapshot_id) AS rows
FROM index_snapshot AS s
WHERE :index_key::text IS NULL OR index_key = :index_key
ORDER BY index_key, effective_date, asof_indicator;
