"""Builds the statements for keyset paging, whose filters and direction vary with the request.

This is the only module that writes SQL in Python. Stores give it the names of columns, and
fragments from their `.sql` files. Whatever comes from a request is bound as a value.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, Self, TypeVar
from uuid import UUID

import asyncpg

from domain.paging import Key, Slice, Window
from persistence.database import Connection, Database
from persistence.queries import SqlText

T = TypeVar("T")
Comparison = Literal["=", "<", "<=", ">", ">="]
_REVERSED: dict[Comparison, Comparison] = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True, slots=True)
class Where:
    """The conditions that a row must all meet, and the values bound to them.

    Each method returns a new `Where` with one more condition. If the statement has parameters of
    its own, start with those in `values`, and the conditions' are numbered after them.
    """

    conditions: tuple[str, ...] = ()
    values: tuple[object, ...] = ()

    def equal(self, column: str, value: object) -> Self:
        return self.compare(column, "=", value)

    def compare(self, column: str, comparison: Comparison, value: object) -> Self:
        return self._add(f"{column} {comparison} ${len(self.values) + 1}", value)

    def if_given(self, column: str, comparison: Comparison, value: object) -> Self:
        """Add an optional filter: a value of None adds no condition."""
        return self if value is None else self.compare(column, comparison, value)

    def one_of(self, column: str, values: Collection[object]) -> Self:
        return self._add(f"{column} = ANY (${len(self.values) + 1})", values)

    def is_null(self, column: str) -> Self:
        return self._add(f"{column} IS NULL")

    def bound_to(self, template: SqlText, value: object) -> Self:
        """Add a condition from a `.sql` file, in which `{value}` stands for the value."""
        return self._add(template.format(value=f"${len(self.values) + 1}"), value)

    def continued(self) -> Self:
        """An empty Where for another part of the same statement, numbered after this one."""
        return type(self)(values=self.values)

    def not_null(self, column: str) -> Self:
        return self._add(f"{column} IS NOT NULL")

    def compare_row(self, columns: Sequence[str], comparison: Comparison, key: Key) -> Self:
        """Compare several columns at once, which lets an index on them seek to the key."""
        first = len(self.values) + 1
        parameters = ", ".join(f"${number}" for number in range(first, first + len(key)))
        return self._add(f"({', '.join(columns)}) {comparison} ({parameters})", *key)

    def satisfying(self, condition: SqlText) -> Self:
        """Add a condition that has no parameters."""
        return self._add(condition)

    @property
    def sql(self) -> SqlText:
        return SqlText(" AND ".join(self.conditions) or "true")

    def _add(self, condition: str, *values: object) -> Self:
        return type(self)((*self.conditions, condition), (*self.values, *values))


def in_byte_order(column: str) -> str:
    """Text that sorts alike on every server."""
    return f'{column} COLLATE "C"'


def as_bigint(column: str) -> str:
    """An integer column that can be compared with any number that a cursor may hold."""
    return f"{column}::bigint"


def as_text(column: str) -> str:
    """Select a column as the text that PostgreSQL would print for it."""
    return f"{column}::text"


@dataclass(frozen=True, slots=True, kw_only=True)
class Keyset(Generic[T]):
    """An ordered list in the database, which is paged by seeking to a key and not by an offset."""

    columns: str
    # What follows FROM: a table, a join or a subquery.
    source: SqlText
    # The columns that give the order. Together they must be unique, NOT NULL and indexed.
    key: Sequence[str]
    # Turns a row into an item. It is None where instances of `record_class` are the items.
    to_item: Callable[[asyncpg.Record], T] | None
    descending: bool = False
    record_class: type[asyncpg.Record] = asyncpg.Record

    async def page(self, database: Database, where: Where, window: Window) -> Slice[T]:
        async with database.connection() as connection:
            return await self.page_on(connection, where, window)

    async def page_on(self, connection: Connection, where: Where, window: Window) -> Slice[T]:
        # The extra row shows whether there are more in the direction of reading.
        rows = await self._read(
            connection, self.within(where, window), limit=window.size + 1, backward=window.from_end
        )
        found = self.slice_of(rows, window)
        has_previous, has_next = found.has_previous, found.has_next
        # Whether there are rows on the far side of a cursor takes a statement of its own.
        if window.after and not has_previous:
            earlier = self.relative_to(where, "<=", window.after)
            has_previous = await self._has_rows(connection, earlier, backward=True)
        if window.before and not has_next:
            later = self.relative_to(where, ">=", window.before)
            has_next = await self._has_rows(connection, later, backward=False)
        return Slice(found.items, has_previous=has_previous, has_next=has_next)

    def within(self, where: Where, window: Window) -> Where:
        if window.after:
            where = self.relative_to(where, ">", window.after)
        if window.before:
            where = self.relative_to(where, "<", window.before)
        return where

    async def page_for_each_parent(
        self,
        database: Database,
        where: Where,
        window: Window,
        *,
        parent_column: str,
        parent_ids: Sequence[UUID],
    ) -> list[Slice[T]]:
        """Read the same window of each parent's rows, in one statement if it has no cursor."""
        if window.after or window.before:
            # A cursor belongs to one parent, so there are seldom several here.
            return [
                await self.page(database, where.equal(parent_column, parent_id), window)
                for parent_id in parent_ids
            ]
        of_parent = where.satisfying(SqlText(f"{parent_column} = parents.id"))
        children = self.select(of_parent, backward=window.from_end)
        bound = len(where.values)
        sql = (
            "SELECT page.*, parents.id AS parent "
            f"FROM unnest(${bound + 1}::uuid[]) AS parents (id) "
            f"CROSS JOIN LATERAL ({children} LIMIT ${bound + 2}) AS page"
        )
        rows_by_parent: dict[UUID, list[asyncpg.Record]] = {each: [] for each in parent_ids}
        for row in await database.fetch(sql, *where.values, list(rows_by_parent), window.size + 1):
            rows_by_parent[row["parent"]].append(row)
        return [self.slice_of(rows_by_parent[each], window) for each in parent_ids]

    async def first(self, connection: Connection, where: Where) -> T | None:
        rows = await self._read(connection, where, limit=1)
        return self.items(rows)[0] if rows else None

    async def count(self, database: Database | Connection, where: Where) -> int:
        sql = f"SELECT count(*) FROM {self.source} WHERE {where.sql}"
        return int(await database.fetchval(sql, *where.values))

    def select(self, where: Where, *, backward: bool = False) -> str:
        """The statement for all the matching rows. Run it with `where.values`."""
        order = self.order(backward=backward)
        return f"SELECT {self.columns} FROM {self.source} WHERE {where.sql} ORDER BY {order}"

    def order(self, *, backward: bool) -> SqlText:
        direction = "DESC" if self.descending != backward else "ASC"
        return SqlText(", ".join(f"{column} {direction}" for column in self.key))

    def relative_to(self, where: Where, comparison: Comparison, key: Key) -> Where:
        """Keep the rows on one side of a key. `>` means later in the list, even if it descends."""
        in_column_order = _REVERSED[comparison] if self.descending else comparison
        return where.compare_row(self.key, in_column_order, key)

    def items(self, rows: list[Any]) -> list[T]:
        return list(map(self.to_item, rows)) if self.to_item else rows

    async def _has_rows(self, connection: Connection, where: Where, *, backward: bool) -> bool:
        return bool(await self._read(connection, where, limit=1, backward=backward))

    async def _read(
        self, connection: Connection, where: Where, *, limit: int, backward: bool = False
    ) -> list[Any]:
        sql = f"{self.select(where, backward=backward)} LIMIT ${len(where.values) + 1}"
        return await connection.fetch(sql, *where.values, limit, record_class=self.record_class)

    def slice_of(self, rows: list[asyncpg.Record], window: Window) -> Slice[T]:
        """`rows` is in the order of reading, and has one row too many if there are more."""
        items = self.items(rows[: window.size])
        has_more = len(rows) > window.size
        if window.from_end:
            return Slice(items[::-1], has_previous=has_more)
        return Slice(items, has_next=has_more)


@dataclass(frozen=True, slots=True, kw_only=True)
class SortedKeyset(Keyset[T]):
    """A list that is sorted by any one column, with nulls last, and then by its unique key.

    A row's key is its value in that column, followed by the unique key. No index has this order,
    so each page scans the rows and keeps the best.
    """

    sort_column: str
    sort_descending: bool
    # The name that `source` gives its rows.
    alias: str

    def order(self, *, backward: bool) -> SqlText:
        direction = "DESC" if self.sort_descending != backward else "ASC"
        nulls = "FIRST" if backward else "LAST"
        ties = Keyset.order(self, backward=backward)
        return SqlText(f"{self.sort_column} {direction} NULLS {nulls}, {ties}")

    def relative_to(self, where: Where, comparison: Comparison, key: Key) -> Where:
        value, unique_key = key[0], key[1:]
        column, is_later = self.sort_column, comparison.startswith(">")
        tie = Keyset.relative_to(self, where.continued(), comparison, unique_key)
        if value is None:
            nulls = f"{column} IS NULL AND" if is_later else f"{column} IS NOT NULL OR"
            return Where((*where.conditions, f"({nulls} {tie.sql})"), tie.values)
        parameter = f"${len(tie.values) + 1}"
        beyond = ">" if is_later != self.sort_descending else "<"
        condition = f"{column} {beyond} {parameter} OR {column} = {parameter} AND {tie.sql}"
        if is_later:
            condition += f" OR {column} IS NULL"
        return Where((*where.conditions, f"({condition})"), (*tie.values, value))

    async def _has_rows(self, connection: Connection, where: Where, *, backward: bool) -> bool:
        sql = f"SELECT EXISTS (SELECT FROM {self.source} WHERE {where.sql})"
        return bool(await connection.fetchval(sql, *where.values))

    async def _read(
        self, connection: Connection, where: Where, *, limit: int, backward: bool = False
    ) -> list[Any]:
        """Columns are selected last, so that only the page's numbers are turned into text."""
        order = self.order(backward=backward)
        sql = (
            f"SELECT {self.columns} FROM (SELECT * FROM {self.source} WHERE {where.sql} "
            f"ORDER BY {order} LIMIT ${len(where.values) + 1}) AS {self.alias} ORDER BY {order}"
        )
        return await connection.fetch(sql, *where.values, limit, record_class=self.record_class)
