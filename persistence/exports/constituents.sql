-- name: rows(index_key, effective_date, asof_indicator)
-- This is the default export.source.query. Parameters are numbered in the order of their first
-- use, so these three must stay in the order that the setting documents.
SELECT symbol, name, sector, price, shares, market_cap, weight
FROM index_constituent
WHERE snapshot_id = (
    SELECT snapshot_id FROM index_snapshot
    WHERE index_key = :index_key AND effective_date = :effective_date
        AND asof_indicator = :asof_indicator)
ORDER BY position;

-- name: begin_load(index_key, effective_date, asof_indicator)$
-- The row's lock makes a second load of the same key wait for this one.
INSERT INTO index_snapshot (index_key, effective_date, asof_indicator)
VALUES (:index_key, :effective_date, :asof_indicator)
ON CONFLICT (index_key, effective_date, asof_indicator) DO UPDATE SET loaded_at = now()
RETURNING snapshot_id;

-- name: end_load(index_key, effective_date, asof_indicator)!
-- A file that was made from the old rows must not be reused.
WITH stale AS (
    DELETE FROM export_artifact
    WHERE (index_key, effective_date, asof_indicator)
        = (:index_key, :effective_date, :asof_indicator)
)
UPDATE index_snapshot SET loaded_at = clock_timestamp()
WHERE (index_key, effective_date, asof_indicator) = (:index_key, :effective_date, :asof_indicator);
