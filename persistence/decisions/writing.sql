-- name: write(transaction_ids, event_versions, occurred_ats, produced_ats, card_ids, card_last4s, card_networks, amounts, currencies, countries, merchant_ids, mccs, ips, decisions, decision_reasons, trace_ids, raw_payloads, evaluation_types, ruleset_keys, ruleset_versions, risk_levels, source, match_transaction_ids, rule_ids, rule_versions, priorities, matched_ats, rule_names, rule_types, rule_actions, severities, reason_codes)
-- The events come as one array for each column, and so do the rules that they matched. An event
-- that differs from the stored one returns no row. Ids are locked in order, so that two batches
-- cannot deadlock. xmax is 0 in a row that was inserted, and not in one that was updated.
WITH written AS (
    INSERT INTO transactions AS t (
        transaction_id, event_version, occurred_at, produced_at, card_id, card_last4, card_network,
        amount, currency, country, merchant_id, mcc, ip, decision, decision_reason, trace_id,
        raw_payload, evaluation_type, ruleset_key, ruleset_version, risk_level, ingestion_source)
    SELECT *, :source::text
    FROM unnest(
        :transaction_ids::text[], :event_versions::text::text[], :occurred_ats::timestamptz[],
        :produced_ats::timestamptz[], :card_ids::text::text[], :card_last4s::text::text[],
        :card_networks::text::text[], :amounts::text::numeric[], :currencies::text::text[],
        :countries::text::text[], :merchant_ids::text::text[], :mccs::text::text[],
        :ips::text::text[], :decisions::text::text[], :decision_reasons::text::text[],
        :trace_ids::text::text[], :raw_payloads::text::jsonb[], :evaluation_types::text::text[],
        :ruleset_keys::text::text[], :ruleset_versions::text::text[], :risk_levels::text::text[])
        AS sent (id)
    ORDER BY id COLLATE "C"
    ON CONFLICT (transaction_id) DO UPDATE SET
        raw_payload = coalesce(excluded.raw_payload, t.raw_payload),
        trace_id = coalesce(excluded.trace_id, t.trace_id),
        ingestion_source = excluded.ingestion_source,
        updated_at = now()
    -- Rows from format version 1 can have an empty merchant, and never have an evaluation type.
    -- Such a row is taken for the first evaluation, which MONITORING is not.
    WHERE (t.occurred_at, t.amount, t.currency, t.country, nullif(t.merchant_id, ''), t.card_id,
            t.decision, t.decision_reason)
        IS NOT DISTINCT FROM (excluded.occurred_at, excluded.amount, excluded.currency,
            excluded.country, excluded.merchant_id, excluded.card_id, excluded.decision,
            excluded.decision_reason)
        AND coalesce(excluded.evaluation_type = t.evaluation_type,
            excluded.evaluation_type IS DISTINCT FROM 'MONITORING' OR t.decision IS NULL)
    RETURNING transaction_id, occurred_at, xmax = 0 AS created
), rules AS (
    INSERT INTO transaction_rule_matches (
        transaction_id, rule_id, rule_version, priority, matched_at, rule_name, rule_type,
        rule_action, severity, reason_code, occurred_at)
    SELECT matched.*, written.occurred_at
    FROM {sent_rules}
    JOIN written USING (transaction_id)
    ON CONFLICT DO NOTHING
)
SELECT transaction_id, created FROM written;

-- name: write_differing(transaction_ids, occurred_ats, card_ids, amounts, currencies, decisions, decision_reasons, trace_ids, raw_payloads, evaluation_types, ruleset_keys, ruleset_versions, risk_levels, source, keep_first, match_transaction_ids, rule_ids, rule_versions, priorities, matched_ats, rule_names, rule_types, rule_actions, severities, reason_codes)
-- This is for the events that `write` left. One with another evaluation type, and the same card,
-- amount and currency, is a further evaluation, unless it contradicts one of its own type. Any
-- other is a conflict, which returns no row, or with keep_first one with a null `created`.
WITH sent AS (
    SELECT * FROM unnest(
        :transaction_ids::text[], :occurred_ats::timestamptz[], :card_ids::text::text[],
        :amounts::text::numeric[], :currencies::text::text[], :decisions::text::text[],
        :decision_reasons::text::text[], :trace_ids::text::text[], :raw_payloads::text::jsonb[],
        :evaluation_types::text::text[], :ruleset_keys::text::text[],
        :ruleset_versions::text::text[], :risk_levels::text::text[])
        AS sent (transaction_id, occurred_at, card_id, amount, currency, decision, decision_reason,
            trace_id, raw_payload, evaluation_type, ruleset_key, ruleset_version, risk_level)
), locked AS MATERIALIZED (
    SELECT sent.*, t.occurred_at AS first_occurred_at,
        (sent.card_id, sent.amount, sent.currency) = (t.card_id, t.amount, t.currency)
            AND sent.evaluation_type <> coalesce(t.evaluation_type, '') AS is_further
    FROM (SELECT * FROM sent ORDER BY transaction_id COLLATE "C") AS sent,
        LATERAL (
            SELECT * FROM transactions WHERE transaction_id = sent.transaction_id FOR NO KEY UPDATE
        ) AS t
), evaluated AS (
    INSERT INTO transaction_evaluations AS e (
        transaction_id, evaluation_type, occurred_at, decision, decision_reason, ruleset_key,
        ruleset_version, risk_level)
    SELECT transaction_id, evaluation_type, occurred_at, decision, decision_reason, ruleset_key,
        ruleset_version, risk_level
    FROM locked WHERE is_further
    ON CONFLICT (transaction_id, evaluation_type) DO UPDATE SET occurred_at = e.occurred_at
    WHERE (e.occurred_at, e.decision, e.decision_reason)
        IS NOT DISTINCT FROM (excluded.occurred_at, excluded.decision, excluded.decision_reason)
    RETURNING transaction_id, xmax = 0 AS created
), accepted AS MATERIALIZED (
    -- The planner expects few rows here, and would make a join compare every pair. It hashes these.
    SELECT *,
        CASE WHEN transaction_id IN (SELECT transaction_id FROM evaluated)
            THEN transaction_id IN (SELECT transaction_id FROM evaluated WHERE created)
        END AS created
    FROM locked
), rules AS (
    INSERT INTO transaction_rule_matches (
        transaction_id, rule_id, rule_version, priority, matched_at, rule_name, rule_type,
        rule_action, severity, reason_code, occurred_at)
    SELECT matched.*, first_occurred_at
    FROM {sent_rules}
    JOIN accepted USING (transaction_id)
    WHERE created IS NOT NULL
    ON CONFLICT DO NOTHING
), touched AS (
    -- Each of these rows exists and is locked, so this only ever updates. An UPDATE that was
    -- planned on a young table would go on scanning all of it, and this always takes the index.
    INSERT INTO transactions AS t (
        transaction_id, raw_payload, trace_id, ingestion_source, event_version, occurred_at,
        card_id, amount, currency, country)
    SELECT transaction_id, raw_payload, trace_id, :source::text, '', occurred_at, card_id, amount,
        currency, ''
    FROM accepted WHERE created IS NOT NULL OR :keep_first::bool
    ON CONFLICT (transaction_id) DO UPDATE SET
        raw_payload = coalesce(excluded.raw_payload, t.raw_payload),
        trace_id = coalesce(excluded.trace_id, t.trace_id),
        ingestion_source = excluded.ingestion_source,
        updated_at = now()
)
SELECT transaction_id, created FROM accepted WHERE created IS NOT NULL OR :keep_first::bool;
