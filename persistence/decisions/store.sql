-- name: matched_rules(transaction_ids)
-- This is named SQL because pages of decisions call it, and compiling a SQLModel statement each
-- time would slow them.
SELECT transaction_id, rule_id, rule_version, priority, matched_at, rule_name, rule_type,
    rule_action, severity, reason_code
FROM transaction_rule_matches
WHERE transaction_id = ANY (:transaction_ids)
ORDER BY priority DESC NULLS LAST, rule_id, rule_version;

-- name: further_evaluations(transaction_ids)
SELECT transaction_id, evaluation_type, occurred_at, decision, decision_reason, ruleset_key,
    ruleset_version, risk_level
FROM transaction_evaluations
WHERE transaction_id = ANY (:transaction_ids)
ORDER BY occurred_at, evaluation_type;
