-- name: record(recipe, address_prefix, is_worker)!
INSERT INTO export_first_recipe (recipe)
SELECT :recipe
WHERE CASE WHEN :is_worker::bool THEN true
    ELSE EXISTS (SELECT FROM export_artifact WHERE starts_with(s3_path, :address_prefix)) END
ON CONFLICT DO NOTHING;
