-- When a run completes, each of these fills a new dataset in the table `pfill_<name>`.
-- DERIVED_TABLES in derive.py gives their order.

-- name: guide_report(run_id, dataset_id)!
INSERT INTO pfill_guide_report (dataset_id, tenant_id, loan_id, trade_id, pool_name, price,
    carry_cost, prx_plus_carry, loan_amount, note_rate)
SELECT :dataset_id, g.tenant_id, loan_id, g.trade_id, g.pool_name, price, carry_cost,
    prx_plus_carry, loan_amount, note_rate
FROM pfill_guide AS g JOIN pfill_loans AS l USING (loan_id)
WHERE g.dataset_id = pfill_dataset_of(:run_id, 'guide')
    AND l.dataset_id = pfill_dataset_of(:run_id, 'loans')
ORDER BY loan_id;

-- name: recap(run_id, dataset_id)!
INSERT INTO pfill_recap (dataset_id, tenant_id, trade_id, rate, loan_count, allocated_amount,
    target_amount, total_allocated, remainder, within_tolerance)
SELECT :dataset_id, tenant_id, trade_id, trim_scale(note_rate), loans, amount, target_amount, total,
    target_amount - total, abs(target_amount - total) <= coalesce(tolerance_amount, 0)
FROM (
    SELECT trade_id, note_rate, count(*) AS loans, sum(loan_amount) AS amount,
        sum(sum(loan_amount)) OVER (PARTITION BY trade_id) AS total
    FROM pfill_guide_report
    WHERE dataset_id = (SELECT pfill_dataset_of(:run_id, 'guide_report'))
    GROUP BY trade_id, note_rate
) AS by_rate JOIN pfill_trades USING (trade_id)
WHERE dataset_id = pfill_dataset_of(:run_id, 'trades');

-- name: pooling_guide(run_id, dataset_id)!
INSERT INTO pfill_pooling_guide (dataset_id, tenant_id, loan_id, loan_amount, note_rate,
    source_trade_id, source_pool_name, target_trade_id, target_pool_name, pool_action)
SELECT :dataset_id, l.tenant_id, l.loan_id, loan_amount, note_rate,
    l.trade_id, l.pool_name, g.trade_id, g.pool_name,
    CASE WHEN l.trade_id IS NULL THEN 'Joining'
         WHEN g.trade_id IS NULL THEN 'Leaving'
         WHEN l.trade_id = g.trade_id THEN 'Remaining'
         ELSE 'Switching' END
FROM pfill_loans AS l
LEFT JOIN pfill_guide AS g
    ON g.dataset_id = pfill_dataset_of(:run_id, 'guide') AND g.loan_id = l.loan_id
WHERE l.dataset_id = pfill_dataset_of(:run_id, 'loans')
    AND coalesce(l.trade_id, g.trade_id) IS NOT NULL
ORDER BY l.loan_id;
