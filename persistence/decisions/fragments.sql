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

-- name: transactions_with_each_rule#
-- This has a row for each rule of a transaction, whatever other rule a filter asks for.
{source} CROSS JOIN LATERAL (
    SELECT DISTINCT rule_id FROM transaction_rule_matches WHERE transaction_id = t.transaction_id
) AS matched

-- name: is_none_of#
-- A team's own outcome or reason is stored as it is, and is shown as OTHER.
{column} <> ALL ({{value}}::text[])

-- name: changes_by_dimension#
-- These are the changes that have not yet joined the sums, in the same shape as those.
(SELECT period, decision, currency, count, amount,
    CASE :dimension::text WHEN 'RULE' THEN rule_id WHEN 'COUNTRY' THEN country
        WHEN 'REASON' THEN reason END AS key
FROM decision_changes WHERE (rule_id IS NOT NULL) = (:dimension = 'RULE'))

-- name: sums_by_dimension#
(SELECT minutes, period, nullif(key, '') AS key, nullif(decision, '') AS decision, currency, count,
    amount
FROM decision_sums WHERE dimension = :dimension)

-- name: sent_rules#
-- The rules that a batch's events matched, from one array for each column.
unnest(
    :match_transaction_ids::text::text[], :rule_ids::text::text[], :rule_versions::text::int[],
    :priorities::text::int[], :matched_ats::timestamptz[], :rule_names::text::text[],
    :rule_types::text::text[], :rule_actions::text::text[], :severities::text::text[],
    :reason_codes::text::text[])
    AS matched (transaction_id)

-- name: in_the_hour#
t.occurred_at >= hours.hour AND t.occurred_at < hours.hour + interval '1 hour'

-- name: matched_rule#
EXISTS (
    SELECT FROM transaction_rule_matches
    WHERE transaction_id = t.transaction_id AND rule_id = {value} OFFSET 0)
