-- name: create(run_id, table_name)$
-- No row comes back if the run does not exist.
INSERT INTO pfill_dataset (tenant_id, table_name)
SELECT tenant_id, :table_name FROM pfill_run WHERE run_id = :run_id
RETURNING dataset_id;

-- name: attach(run_id, table_name, dataset_id, row_count)!
INSERT INTO pfill_run_dataset (run_id, table_name, dataset_id, row_count)
VALUES (:run_id, :table_name, :dataset_id, :row_count)
ON CONFLICT (run_id, table_name) DO UPDATE SET dataset_id = :dataset_id, row_count = :row_count;

-- name: unused()
-- A dataset is attached in the transaction that creates it, so none of these is being loaded.
SELECT dataset_id, table_name FROM pfill_dataset AS d
WHERE NOT EXISTS (SELECT FROM pfill_run_dataset WHERE dataset_id = d.dataset_id);

-- name: stored_keys(dataset_id, first_key_values)
-- This finds the stored rows whose keys start like those of a batch.
SELECT source_row, {key_columns} FROM {table}
WHERE dataset_id = :dataset_id AND {first_key_column} = ANY (:first_key_values::text[]);

-- name: unknown_references(run_id, table_name, parent_name)
-- This finds the first values of a column that the parent table lacks. EXCEPT always sorts or
-- hashes, whereas a join could be planned as a nested loop while the statistics are stale.
SELECT {column} AS value, min(source_row) AS first_row, count(*) OVER () AS total
FROM {table}
WHERE dataset_id = pfill_dataset_of(:run_id, :table_name) AND {column} IN (
    SELECT {column} FROM {table} WHERE dataset_id = pfill_dataset_of(:run_id, :table_name)
    EXCEPT
    SELECT {parent_key} FROM {parent} WHERE dataset_id = pfill_dataset_of(:run_id, :parent_name))
GROUP BY 1 ORDER BY 2 LIMIT {limit};

-- name: analyze()!
ANALYZE {tables};

-- name: delete_some_rows(dataset_id)!
-- Locked rows are skipped, because another process may be removing the same dataset.
DELETE FROM {table} WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM {table} WHERE dataset_id = :dataset_id LIMIT {limit} FOR UPDATE SKIP LOCKED));

-- name: delete_if_empty(dataset_id)!
DELETE FROM pfill_dataset
WHERE dataset_id = :dataset_id AND NOT EXISTS (SELECT FROM {table} WHERE dataset_id = :dataset_id);
