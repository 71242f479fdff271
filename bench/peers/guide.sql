SELECT loan_id AS "loanId", trade_id AS "tradeId", pool_name AS "poolName",
    loan_amount AS "loanAmount", note_rate AS "noteRate", price, carry_cost AS "carryCost",
    prx_plus_carry AS "prxPlusCarry"
FROM pfill_guide_report
WHERE dataset_id = (SELECT max(dataset_id) FROM pfill_guide_report)
ORDER BY loan_id LIMIT $1
