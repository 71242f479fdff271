-- The rows of each report, for the run $1. Keyset paging wraps these, so each must let an index
-- give the rows in key order. pfill_dataset_of is in a subquery so that it is called once.

-- name: guide
SELECT * FROM pfill_guide_report WHERE dataset_id = (SELECT pfill_dataset_of($1, 'guide_report'));

-- name: recap
SELECT * FROM pfill_recap WHERE dataset_id = (SELECT pfill_dataset_of($1, 'recap'));

-- name: pool_candidates
SELECT * FROM pfill_pool_candidates
WHERE dataset_id = (SELECT pfill_dataset_of($1, 'pool_candidates'));

-- name: kickouts
SELECT *, (
    SELECT loan_amount FROM pfill_loans
    WHERE dataset_id = (SELECT pfill_dataset_of($1, 'loans')) AND loan_id = k.loan_id
) AS loan_amount
FROM pfill_kickouts AS k WHERE dataset_id = (SELECT pfill_dataset_of($1, 'kickouts'));

-- name: pooling_guide
SELECT * FROM pfill_pooling_guide WHERE dataset_id = (SELECT pfill_dataset_of($1, 'pooling_guide'));

-- name: switching
{pooling_guide} AND pool_action = 'Switching';

-- name: existing_disposition
-- A view over the operator's own tables gives 0 as its dataset, and then serves every run.
SELECT loan_id::text COLLATE "C" AS loan_id, trade_id::text, pool_name::text,
    loan_amount::numeric, note_rate::numeric
FROM pfill_existing_disposition
WHERE tenant_id = (SELECT tenant_id FROM pfill_run WHERE run_id = $1)
    AND dataset_id = coalesce(
        (SELECT min(dataset_id) FROM pfill_existing_disposition WHERE dataset_id <= 0),
        (SELECT pfill_dataset_of($1, 'loans')));

-- name: cash_trade_slotting
SELECT * FROM pfill_cash_market_map
WHERE dataset_id = (SELECT pfill_dataset_of($1, 'cash_market_map'));
