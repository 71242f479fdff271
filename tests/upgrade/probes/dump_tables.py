"""Prints the columns and rows of every table in the data folder that the argument names."""

import asyncio
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

import asyncpg

from crossdock.embedded.postgres import EmbeddedPostgres

# crossdock_version is left out because it names the last migration, and so is meant to change.
COLUMNS = """
SELECT format('%I.%I', table_schema, table_name) AS name,
    array_agg(quote_ident(column_name) ORDER BY ordinal_position) AS columns
FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
WHERE table_type = 'BASE TABLE' AND table_schema NOT IN ('pg_catalog', 'information_schema')
    AND table_name <> 'crossdock_version'
GROUP BY 1 ORDER BY 1"""


async def dump_tables(url):
    """Values are read as text, so that none is rounded."""
    dump = {}
    connection = await asyncpg.connect(url)
    for name, columns in await connection.fetch(COLUMNS):
        as_text = ", ".join(f"{column}::text" for column in columns)
        rows = await connection.fetch(f"SELECT {as_text} FROM {name}")
        named = [dict(zip(columns, row, strict=True)) for row in rows]
        dump[name.removeprefix("public.")] = {"columns": columns, "rows": named}
    await connection.close()
    return dump


database = EmbeddedPostgres(Path(sys.argv[1]) / "postgres")
# The launcher may log, and only the JSON belongs in the output.
with redirect_stdout(sys.stderr), database.shared() as url:
    tables = asyncio.run(dump_tables(url))
print(json.dumps(tables))
