-- name: fetch_one()!
FETCH NEXT FROM {cursor};

-- name: close()!
CLOSE {cursor};

-- name: choose_cursor(cursor)!
SELECT set_config('crossdock.cursor', :cursor, true);

-- name: fetch_batch()!
-- A DO block takes no parameters and returns no rows, so both go through settings of the
-- transaction. A function would be simpler, but a read-only transaction cannot create one.
DO $$
DECLARE
    source refcursor = current_setting('crossdock.cursor');
    fetched record;
    printed text;
    batch text[];
    bytes int = 0;
BEGIN
    WHILE bytes < 250000 LOOP
        FETCH source INTO fetched;
        EXIT WHEN NOT FOUND;
        printed = fetched::text;
        batch = array_append(batch, printed);
        bytes = bytes + octet_length(printed);
    END LOOP;
    PERFORM set_config('crossdock.batch', coalesce(array_to_string(batch, ''), ''), true);
END $$;

-- name: last_batch()$
SELECT current_setting('crossdock.batch');
