-- name: create
-- $1: the run, $2: the table
INSERT INTO pfill_dataset (tenant_id, table_name)
SELECT tenant_id, $2 FROM pfill_run WHERE run_id = $1
RETURNING dataset_id;

-- name: attach
-- $1: the run, $2: the table, $3: the dataset, $4: its rows
INSERT INTO pfill_run_dataset (run_id, table_name, dataset_id, row_count) VALUES ($1, $2, $3, $4)
ON CONFLICT (run_id, table_name) DO UPDATE SET dataset_id = $3, row_count = $4;

-- name: unused
-- A dataset is attached in the transaction that creates it, so none of these is being loaded.
SELECT dataset_id, table_name FROM pfill_dataset AS d
WHERE NOT EXISTS (SELECT FROM pfill_run_dataset WHERE dataset_id = d.dataset_id);
