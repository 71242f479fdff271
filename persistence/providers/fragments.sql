-- name: add_tally#
-- This ends an upsert into `m`. Latencies are a histogram, so two are added bucket by bucket.
DO UPDATE SET
    attempts = m.attempts + excluded.attempts,
    successes = m.successes + excluded.successes,
    latencies = ARRAY(
        SELECT coalesce(stored, 0) + coalesce(added, 0)
        FROM unnest(m.latencies, excluded.latencies) WITH ORDINALITY AS pair (stored, added, bucket)
        ORDER BY bucket)
