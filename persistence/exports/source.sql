-- In the templates here, {query} is the operator's own export.source.query.

-- name: set_input_key(index_key, effective_date, asof_indicator)!
-- These settings last until the end of the transaction. After the first three, they make a file's
-- values look the same whatever the server's and the role's defaults are.
SELECT set_config('crossdock.index_key', :index_key, true),
    set_config('crossdock.effective_date', :effective_date, true),
    set_config('crossdock.asof_indicator', :asof_indicator, true),
    set_config('DateStyle', 'ISO', true), set_config('TimeZone', 'UTC', true),
    set_config('IntervalStyle', 'postgres', true), set_config('extra_float_digits', '3', true),
    set_config('bytea_output', 'hex', true);

-- name: no_rows()
SELECT * FROM ({query}) AS source LIMIT 0;

-- name: escaped_rows()
-- The query's columns are renamed by position, because two of them may have the same name.
SELECT {selected} FROM ({query}) AS source ({column_aliases});

-- name: zeros_in_scale()
-- The outer join gives one row of nulls that have the query's types. The query does not run.
SELECT {selected}
FROM (SELECT) AS one LEFT JOIN (SELECT * FROM ({query}) AS q LIMIT 0) AS source ({column_aliases})
    ON true;
