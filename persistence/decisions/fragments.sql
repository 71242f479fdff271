-- name: transactions#
transactions AS t

-- name: transactions_by_rule#
transaction_rule_matches AS m JOIN transactions AS t USING (transaction_id)

-- name: first_version_only#
-- With this condition, a transaction that matched two versions of a rule is listed only once.
NOT EXISTS (
    SELECT FROM transaction_rule_matches AS earlier
    WHERE (earlier.transaction_id, earlier.rule_id) = (m.transaction_id, m.rule_id)
        AND earlier.rule_version < m.rule_version)

-- name: has_other_outcome#
-- A word of decisions.extraOutcomes is stored as it is, and is shown as OTHER.
decision NOT IN ('APPROVE', 'DECLINE', 'REVIEW')
