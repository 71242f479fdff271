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

-- name: sent_rules#
-- The rules that a batch's events matched, from one array for each column.
unnest(
    :match_transaction_ids::text::text[], :rule_ids::text::text[], :rule_versions::text::int[],
    :priorities::text::int[], :matched_ats::timestamptz[], :rule_names::text::text[],
    :rule_types::text::text[], :rule_actions::text::text[], :severities::text::text[],
    :reason_codes::text::text[])
    AS matched (transaction_id)
