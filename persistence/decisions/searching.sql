-- name: look_through()
-- This looks at no more than {most} of the {candidates}, which come in the list's order. It gives
-- those that match, and also the last one that it may look at, whether that matches or not.
SELECT * FROM (
    SELECT t.*, coalesce({conditions}, false) AS matches, row_number() OVER () AS number
    FROM (SELECT * FROM ({candidates}) AS in_order LIMIT {most}) AS t
) AS looked_at
WHERE matches OR number = {most} LIMIT {limit};

-- name: in_hours_with_matches(dimension, since, until)
-- The sums say which hours have any match, so the others are never read.
SELECT t.* FROM (
    SELECT period AS hour FROM (
        SELECT period FROM {sums_by_dimension} AS s WHERE minutes = 60 AND {summed}
        UNION ALL
        SELECT date_bin('1 hour', period, 'epoch') FROM {changes_by_dimension} AS c WHERE {summed}
    ) AS hours
    WHERE period > :since::timestamptz - interval '1 hour' AND period <= :until::timestamptz
    GROUP BY period ORDER BY period {direction} OFFSET 0
) AS hours, LATERAL ({of_the_hour} OFFSET 0) AS t;
