"""Loads the SQL of `.sql` files with aiosql, and fills in the statements that are templates.

A store keeps its statements in the `.sql` file of the same name, and calls them as functions:
`await SQL.cancel(database, job_key=key)`. The first argument is a `Database` or a connection. The
end of a statement's `-- name:` line says what the call returns:

    (nothing)  a list of rows         ^   the first row, or None
    $          the first value        !   the status, such as "DELETE 3"
    *!         nothing; it runs once for each dictionary in a list

aiosql leaves `::` casts and quoted text alone. It takes any other colon before a word or a digit
for a parameter, so write an array slice as `[1 : 2]`, and give each comment a line of its own.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NewType

import aiosql
from aiosql.adapters.asyncpg import AsyncPGAdapter
from aiosql.adapters.generic import GenericAdapter

# Text that may become part of a statement. It comes from a `.sql` file, from `quoted`, from the
# keyset builder or from the operator's settings, and never from a request.
SqlText = NewType("SqlText", str)
Parameters = Mapping[str, object]


def load_queries(module_file: str, fragments: Mapping[str, SqlText] | None = None) -> Any:
    """Load the statements beside a module, with each `{name}` of `fragments` written out."""
    text = Path(module_file).with_suffix(".sql").read_text(encoding="utf-8")
    for name, fragment in (fragments or {}).items():
        text = text.replace(f"{{{name}}}", fragment)
    driver: Any = _DirectDriver
    return aiosql.from_str(text, driver)


def load_fragments(module_file: str) -> dict[str, SqlText]:
    """Load the `fragments.sql` beside a module: pieces of SQL that are not whole statements.

    The generic driver leaves `:parameters` as they are, for the statement that includes them.
    """
    path = Path(module_file).with_name("fragments.sql")
    loaded = aiosql.from_path(path, GenericAdapter, encoding="utf-8")
    return {name: SqlText(getattr(loaded, name).sql) for name in loaded.available_queries}


def fill(template: str, /, **parts: SqlText | int) -> SqlText:
    """Write into a template's `{slots}` what PostgreSQL cannot take as a parameter.

    That means the names of tables and columns, which must come from `quoted`, and whole clauses or
    queries. aiosql has already read the template by now, so it never rewrites a part. Braces in a
    part are left alone too.
    """
    return SqlText(template.format_map(parts))


def quoted(*names: str) -> SqlText:
    """Quote the names of tables or columns, and put commas between them."""
    return comma_separated('"' + name.replace('"', '""') + '"' for name in names)


def comma_separated(parts: Iterable[str]) -> SqlText:
    return SqlText(", ".join(parts))


def ordered_values(query: Any, /, **parameters: object) -> list[object]:
    """Put named parameters in the order that `query.sql` expects, to run it without aiosql.

    A filled template is run that way, and so is a statement with a time limit of its own.
    """
    driver: _DirectDriver = query.__self__.driver_adapter
    return driver.ordered(query.__name__, parameters)


class _DirectDriver:
    """An aiosql driver that numbers parameters as the stock asyncpg one does, and runs faster.

    The stock driver calls `dir()` on the connection for every statement, and passes rows through
    two async generators. That would slow quota reservations and other short statements by more
    than 5%. These methods return the connection's own coroutine instead, which aiosql hands
    straight back to the caller, because this class does not declare `is_aio_driver`.
    """

    def __init__(self) -> None:
        self._stock: Any = AsyncPGAdapter()  # type: ignore[no-untyped-call]

    def process_sql(self, name: str, operation: object, sql: str) -> str:
        # Without its semicolon, a statement can also serve as a subquery.
        return str(self._stock.process_sql(name, operation, sql)).removesuffix(";")

    def ordered(self, name: str, parameters: Parameters) -> list[object]:
        values: list[object] = self._stock.maybe_order_params(name, parameters)
        return values

    def select(self, target: Any, name: str, sql: str, parameters: Parameters, _: None) -> Any:
        return target.fetch(sql, *self.ordered(name, parameters))

    def select_one(self, target: Any, name: str, sql: str, parameters: Parameters, _: None) -> Any:
        return target.fetchrow(sql, *self.ordered(name, parameters))

    def select_value(self, target: Any, name: str, sql: str, parameters: Parameters) -> Any:
        return target.fetchval(sql, *self.ordered(name, parameters))

    def insert_update_delete(self, target: Any, name: str, sql: str, parameters: Parameters) -> Any:
        return target.execute(sql, *self.ordered(name, parameters))

    def insert_update_delete_many(
        self, target: Any, name: str, sql: str, rows: Iterable[Parameters]
    ) -> Any:
        return target.executemany(sql, [self.ordered(name, row) for row in rows])
