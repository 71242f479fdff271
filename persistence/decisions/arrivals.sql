-- name: snapshot()^
-- Transactions from `next_id` on had not begun, and those in `under_way` had not ended.
SELECT pg_snapshot_xmax(now)::text::bigint AS next_id,
    ARRAY(SELECT id::text::bigint FROM pg_snapshot_xip(now) AS id) AS under_way
FROM pg_current_snapshot() AS now;

-- name: arrived(from_id, under_way, until_id, limit)
-- The test of created_at is for rows restored from another server, whose ids meant something else.
WITH arrived AS MATERIALIZED (
    SELECT transaction_id, arrival, occurred_at FROM transactions AS t
    WHERE (arrival >= :from_id AND arrival < :until_id OR arrival = ANY (:under_way::bigint[]))
        AND created_at > now() - interval '1 day' AND {conditions}
)
SELECT {columns}, (SELECT count(*) FROM arrived) AS total
FROM (
    SELECT * FROM arrived ORDER BY arrival DESC, occurred_at DESC, transaction_id DESC LIMIT :limit
) AS newest JOIN transactions AS t USING (transaction_id)
ORDER BY newest.arrival DESC, newest.occurred_at DESC, transaction_id DESC;
