-- name: write_access()^
SELECT current_setting('transaction_read_only')::boolean AS only_reads,
    has_schema_privilege(current_schema(), 'CREATE') AS may_create;
