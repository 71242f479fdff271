-- name: write
-- $1 to $17: the events' columns, $18: the source, $19 to $23: their rules' columns.
-- A conflicting event returns no row. Ids are locked in order, so two batches cannot deadlock.
WITH written AS (
    INSERT INTO transactions AS t (
        transaction_id, event_version, occurred_at, produced_at, card_id, card_last4, card_network,
        amount, currency, country, merchant_id, mcc, ip, decision, decision_reason, trace_id,
        raw_payload, ingestion_source)
    SELECT *, $18::text
    FROM unnest(
        $1::text[], $2::text[], $3::timestamptz[], $4::timestamptz[], $5::text[], $6::text[],
        $7::text[], $8::text[]::numeric[], $9::text[], $10::text[], $11::text[], $12::text[],
        $13::text[], $14::text[], $15::text[], $16::text[], $17::jsonb[]) AS sent (id)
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
    FROM unnest($19::text[], $20::text[], $21::int[], $22::int[], $23::timestamptz[])
        AS sent (transaction_id, rule_id, rule_version, priority, matched_at)
    JOIN written USING (transaction_id)
    ON CONFLICT DO NOTHING
)
SELECT transaction_id, created FROM written;

-- name: matched_rules
SELECT transaction_id, rule_id, rule_version, priority, matched_at
FROM transaction_rule_matches
WHERE transaction_id = ANY ($1)
ORDER BY priority DESC NULLS LAST, rule_id, rule_version;

-- name: first_version_only
-- A condition: a transaction that matched two versions of a rule is listed once.
NOT EXISTS (
    SELECT FROM transaction_rule_matches AS earlier
    WHERE (earlier.transaction_id, earlier.rule_id) = (m.transaction_id, m.rule_id)
        AND earlier.rule_version < m.rule_version);
