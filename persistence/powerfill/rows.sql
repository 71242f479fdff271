-- Each report has a query of its own name here, whose only parameter is :run_id. Keyset paging
-- wraps the query, so it must let an index give the rows in key order. pfill_dataset_of is put in
-- a subquery so that it is called once, and not for each row.

-- name: guide(run_id)
SELECT * FROM pfill_guide_report
WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'guide_report'));

-- name: recap(run_id)
SELECT * FROM pfill_recap WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'recap'));

-- name: pool_candidates(run_id)
SELECT * FROM pfill_pool_candidates
WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'pool_candidates'));

-- name: kickouts(run_id)
SELECT *, (
    SELECT loan_amount FROM pfill_loans
    WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'loans')) AND loan_id = k.loan_id
) AS loan_amount
FROM pfill_kickouts AS k WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'kickouts'));

-- name: kickouts_at_once(run_id)
-- These are the same rows, for a statement that reads them all. A page looks up only its own loans.
SELECT k.*, l.loan_amount
FROM pfill_kickouts AS k LEFT JOIN pfill_loans AS l
    ON l.dataset_id = (SELECT pfill_dataset_of(:run_id, 'loans')) AND l.loan_id = k.loan_id
WHERE k.dataset_id = (SELECT pfill_dataset_of(:run_id, 'kickouts'));

-- name: pooling_guide(run_id)
SELECT * FROM pfill_pooling_guide
WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'pooling_guide'));

-- name: switching(run_id)
SELECT * FROM pfill_pooling_guide
WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'pooling_guide'))
    AND pool_action = 'Switching';

-- name: existing_disposition(run_id)
-- A view over the operator's own tables gives 0 as its dataset, and then serves every run.
SELECT loan_id::text COLLATE "C" AS loan_id, trade_id::text, pool_name::text,
    loan_amount::numeric, note_rate::numeric
FROM pfill_existing_disposition
WHERE tenant_id = (SELECT tenant_id FROM pfill_run WHERE run_id = :run_id)
    AND dataset_id = coalesce(
        (SELECT min(dataset_id) FROM pfill_existing_disposition WHERE dataset_id <= 0),
        (SELECT pfill_dataset_of(:run_id, 'loans')));

-- name: cash_trade_slotting(run_id)
SELECT * FROM pfill_cash_market_map
WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'cash_market_map'));

-- name: changes(run_id, other_run_id)
SELECT loan_id, theirs.trade_id AS from_trade_id, ours.trade_id AS to_trade_id,
    coalesce(ours.loan_amount, theirs.loan_amount) AS loan_amount
FROM (
    SELECT loan_id, trade_id, loan_amount FROM pfill_guide_report
    WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'guide_report'))
) AS ours FULL JOIN (
    SELECT loan_id, trade_id, loan_amount FROM pfill_guide_report
    WHERE dataset_id = (SELECT pfill_dataset_of(:other_run_id, 'guide_report'))
) AS theirs USING (loan_id)
WHERE ours.trade_id IS DISTINCT FROM theirs.trade_id;

-- name: totals()
-- This is not a report. A loan with no rate counts towards the amount, and not towards the rate.
SELECT coalesce(sum({amount}), 0), trim_scale(round(
    sum({amount} * {rate}) / nullif(sum({amount}) FILTER (WHERE {rate} IS NOT NULL), 0), 12))
FROM {source} WHERE {conditions};

-- name: is_intact(run_id)$
-- This is not a report. It is named SQL because it follows every page, and compiling a SQLModel
-- statement each time would take longer than running it.
SELECT NOT purged FROM pfill_run WHERE run_id = :run_id;
