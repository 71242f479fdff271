-- $1, $2 and $3 are the index key, the effective date and the indicator.

-- name: rows
SELECT symbol, name, sector, price, shares, market_cap, weight
FROM index_constituent
WHERE snapshot_id = (
    SELECT snapshot_id FROM index_snapshot
    WHERE index_key = $1 AND effective_date = $2 AND asof_indicator = $3)
ORDER BY position;

-- name: begin_load
-- The row's lock makes a second load of the same key wait for this one.
INSERT INTO index_snapshot (index_key, effective_date, asof_indicator) VALUES ($1, $2, $3)
ON CONFLICT (index_key, effective_date, asof_indicator) DO UPDATE SET loaded_at = now()
RETURNING snapshot_id;

-- name: end_load
WITH stale AS (
    DELETE FROM export_artifact WHERE (index_key, effective_date, asof_indicator) = ($1, $2, $3)
)
UPDATE index_snapshot SET loaded_at = clock_timestamp()
WHERE (index_key, effective_date, asof_indicator) = ($1, $2, $3);
