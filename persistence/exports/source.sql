-- In the templates here, {query} is the operator's own export.source.query.

-- name: set_input_key(index_key, effective_date, asof_indicator)!
-- These settings last until the end of the transaction. The last two make a file's dates and
-- times the same on every server.
SELECT set_config('crossdock.index_key', :index_key, true),
    set_config('crossdock.effective_date', :effective_date, true),
    set_config('crossdock.asof_indicator', :asof_indicator, true),
    set_config('DateStyle', 'ISO', true), set_config('TimeZone', 'UTC', true);

-- name: no_rows()
SELECT * FROM ({query}) AS source LIMIT 0;

-- name: escaped_rows()
-- The query's columns are renamed by position, because two of them may have the same name.
SELECT {selected} FROM ({query}) AS source ({column_aliases});
