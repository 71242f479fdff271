-- The first two statements give rows of (bucket, key, decision, currency, count, amount), and the
-- next three add such {counted} rows up. A name in braces is filled in by totals.py, unless it is
-- in fragments.sql.

-- name: from_sums(dimension, starts, ends, grains, buckets)
-- The arrays have an element for each Piece. A piece with a grain of 0 is too short for any sum, so
-- its decisions are read. OFFSET 0 keeps the planner from scanning a whole table for all pieces.
WITH piece AS (
    SELECT * FROM unnest(
        :starts::timestamptz[], :ends::timestamptz[], :grains::int[], :buckets::int[]
    ) AS piece (since, until, grain, bucket)
)
SELECT * FROM (
    SELECT bucket, s.* FROM piece, LATERAL (
        SELECT key, decision, currency, count, amount FROM {sums_by_dimension} AS s
        WHERE minutes = grain AND period >= since AND period < until AND {conditions} OFFSET 0
    ) AS s
    WHERE grain > 0
    UNION ALL
    SELECT (:buckets::int[])[place], key, decision, currency, count, amount
    FROM {changes_by_dimension} AS c, width_bucket(period, :starts::timestamptz[]) AS place
    WHERE (:grains::int[])[place] > 0 AND period < (:ends::timestamptz[])[place] AND {conditions}
    UNION ALL
    SELECT bucket, edge.* FROM piece, LATERAL (
        SELECT * FROM (
            SELECT {key} COLLATE "C" AS key, t.decision, t.currency COLLATE "C" AS currency,
                1 AS count, t.amount
            FROM {source} WHERE t.occurred_at >= since AND t.occurred_at < until
        ) AS stored WHERE {conditions} OFFSET 0
    ) AS edge
    WHERE grain = 0
) AS parts;

-- name: from_scan(bucket_starts)
SELECT width_bucket(t.occurred_at, :bucket_starts::timestamptz[]) - 1 AS bucket,
    {key} COLLATE "C" AS key, t.decision, t.currency COLLATE "C" AS currency, 1 AS count, t.amount
FROM {source} WHERE {conditions};

-- name: by_bucket()
SELECT bucket, decision, currency, sum(count)::bigint AS count, sum(amount) AS amount
FROM ({counted}) AS counted
GROUP BY 1, 2, 3 HAVING sum(count) > 0;

-- name: by_key()
WITH groups AS (
    SELECT {key} AS key, currency, sum(count) AS count, sum(amount) AS amount
    FROM ({counted}) AS counted
    GROUP BY 1, 2 HAVING sum(count) > 0
)
SELECT key, sum(count)::bigint AS count, array_agg(currency ORDER BY currency) AS currencies,
    array_agg(amount ORDER BY currency) AS amounts
FROM groups GROUP BY key ORDER BY 2 DESC, key LIMIT {limit};

-- name: in_all()
SELECT coalesce(sum(count), 0)::bigint FROM ({counted}) AS counted;

-- name: fold(most)$
SELECT fold_decision_changes(:most);

-- name: has_changes()$
SELECT EXISTS (SELECT FROM decision_changes);
