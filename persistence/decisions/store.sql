-- name: write(transaction_ids, event_versions, occurred_ats, produced_ats, card_ids, card_last4s, card_networks, amounts, currencies, countries, merchant_ids, mccs, ips, decisions, decision_reasons, trace_ids, raw_payloads, source, match_transaction_ids, rule_ids, rule_versions, priorities, matched_ats)
-- The events come as one array for each column, and so do the rules that they matched. An event
-- that contradicts the stored one returns no row. Ids are locked in order, so that two batches
-- cannot deadlock. xmax is 0 in a row that was inserted, and not in one that was updated.
WITH written AS (
    INSERT INTO transactions AS t (
        transaction_id, event_version, occurred_at, produced_at, card_id, card_last4, card_network,
        amount, currency, country, merchant_id, mcc, ip, decision, decision_reason, trace_id,
        raw_payload, ingestion_source)
    SELECT *, :source::text
    FROM unnest(
        :transaction_ids::text[], :event_versions::text[], :occurred_ats::timestamptz[],
        :produced_ats::timestamptz[], :card_ids::text[], :card_last4s::text[],
        :card_networks::text[], :amounts::text[]::numeric[], :currencies::text[],
        :countries::text[], :merchant_ids::text[], :mccs::text[], :ips::text[], :decisions::text[],
        :decision_reasons::text[], :trace_ids::text[], :raw_payloads::jsonb[]) AS sent (id)
    ORDER BY id COLLATE "C"
    ON CONFLICT (transaction_id) DO UPDATE SET
        raw_payload = coalesce(excluded.raw_payload, t.raw_payload),
        trace_id = coalesce(excluded.trace_id, t.trace_id),
        ingestion_source = excluded.ingestion_source,
        updated_at = now()
    WHERE (t.occurred_at, t.amount, t.currency, t.country, t.merchant_id, t.card_id, t.decision,
            t.decision_reason)
        IS NOT DISTINCT FROM (excluded.occurred_at, excluded.amount, excluded.currency,
            excluded.country, excluded.merchant_id, excluded.card_id, excluded.decision,
            excluded.decision_reason)
    RETURNING transaction_id, occurred_at, xmax = 0 AS created
), rules AS (
    INSERT INTO transaction_rule_matches
        (transaction_id, rule_id, rule_version, priority, matched_at, occurred_at)
    SELECT transaction_id, rule_id, rule_version, priority, matched_at, occurred_at
    FROM unnest(
        :match_transaction_ids::text[], :rule_ids::text[], :rule_versions::int[],
        :priorities::int[], :matched_ats::timestamptz[])
        AS sent (transaction_id, rule_id, rule_version, priority, matched_at)
    JOIN written USING (transaction_id)
    ON CONFLICT DO NOTHING
)
SELECT transaction_id, created FROM written;

-- name: matched_rules(transaction_ids)
-- This is named SQL because pages of decisions call it, and compiling a SQLModel statement each
-- time would slow them.
SELECT transaction_id, rule_id, rule_version, priority, matched_at
FROM transaction_rule_matches
WHERE transaction_id = ANY (:transaction_ids)
ORDER BY priority DESC NULLS LAST, rule_id, rule_version;

-- name: stats(bucket)
-- The keyset builder supplies the source and the conditions, as it does for a list of decisions.
SELECT date_bin(:bucket, t.occurred_at, 'epoch') AS bucket_start, decision, currency,
    count(*) AS count, sum(amount) AS amount
FROM {source}
WHERE {conditions}
GROUP BY 1, 2, 3 ORDER BY 1, 2, 3;
