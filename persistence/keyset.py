"""The SQL side of keyset paging."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar
from uuid import UUID

import asyncpg

from domain.paging import Key, Slice, Window
from persistence.database import Connection, Database

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Where:
    """Conditions and their bound values. Only the values come from callers."""

    conditions: tuple[str, ...] = ()
    values: tuple[object, ...] = ()

    def also(self, condition: str, *values: object) -> Self:
        """Add a condition with a `{}` for each value."""
        first = len(self.values) + 1
        bound = condition.format(*(f"${first + n}" for n in range(len(values))))
        return type(self)((*self.conditions, bound), (*self.values, *values))

    def given(self, condition: str, value: object) -> Self:
        """Add a condition, unless its value is None."""
        return self if value is None else self.also(condition, value)

    def __str__(self) -> str:
        return " AND ".join(self.conditions) or "true"


@dataclass(frozen=True, slots=True)
class Keyset(Generic[T]):
    """A list in the order of `key`, which must be unique, NOT NULL and indexed."""

    columns: str
    source: str
    key: Sequence[str]
    build: Callable[[asyncpg.Record], T] | None  # None where `record_class` is the item itself
    descending: bool = False
    record_class: type[asyncpg.Record] = asyncpg.Record

    async def page(self, database: Database, where: Where, window: Window) -> Slice[T]:
        async with database.connection() as connection:
            return await self.read(connection, where, window)

    async def read(self, connection: Connection, where: Where, window: Window) -> Slice[T]:
        between = where
        if window.after:
            between = self.beside(between, ">", window.after)
        if window.before:
            between = self.beside(between, "<", window.before)
        rows = await self._first(connection, between, window.size + 1, window.from_end)
        found = self._slice(rows, window)
        has_previous, has_next = found.has_previous, found.has_next
        if window.after and not has_previous:
            behind = self.beside(where, "<=", window.after)
            has_previous = bool(await self._first(connection, behind, 1, backward=True))
        if window.before and not has_next:
            ahead = self.beside(where, ">=", window.before)
            has_next = bool(await self._first(connection, ahead, 1, backward=False))
        return Slice(found.items, has_previous, has_next)

    async def pages(
        self, database: Database, parent: str, parents: Sequence[UUID], where: Where, window: Window
    ) -> list[Slice[T]]:
        """The same window of each parent's rows, in one statement."""
        if window.after or window.before:  # a cursor belongs to one parent
            each = [where.also(f"{parent} = {{}}", value) for value in parents]
            return [await self.page(database, one, window) for one in each]
        inner = self.select(where.also(f"{parent} = parents.id"), window.from_end)
        place = len(where.values)
        sql = (
            "SELECT page.*, parents.id AS parent "
            f"FROM unnest(${place + 1}::uuid[]) AS parents (id) "
            f"CROSS JOIN LATERAL ({inner} LIMIT ${place + 2}) AS page"
        )
        rows: dict[UUID, list[asyncpg.Record]] = {value: [] for value in parents}
        for row in await database.fetch(sql, *where.values, list(rows), window.size + 1):
            rows[row["parent"]].append(row)
        return [self._slice(rows[value], window) for value in parents]

    async def one(self, connection: Connection, where: Where) -> T | None:
        rows = await self._first(connection, where, 1, backward=False)
        return self.items(rows)[0] if rows else None

    async def count(self, database: Database, where: Where) -> int:
        sql = f"SELECT count(*) FROM {self.source} WHERE {where}"
        return int(await database.value(sql, *where.values))

    def select(self, where: Where, backward: bool = False) -> str:
        direction = "DESC" if self.descending != backward else "ASC"
        order = ", ".join(f"{column} {direction}" for column in self.key)
        return f"SELECT {self.columns} FROM {self.source} WHERE {where} ORDER BY {order}"

    async def _first(
        self, connection: Connection, where: Where, count: int, backward: bool
    ) -> list[Any]:
        sql = f"{self.select(where, backward)} LIMIT ${len(where.values) + 1}"
        return await connection.fetch(sql, *where.values, count, record_class=self.record_class)

    def items(self, rows: list[Any]) -> list[T]:
        return list(map(self.build, rows)) if self.build else rows

    def _slice(self, rows: list[asyncpg.Record], window: Window) -> Slice[T]:
        """`rows` has one more than the window's size, if there are more."""
        items, more = self.items(rows[: window.size]), len(rows) > window.size
        return Slice(items[::-1], more, False) if window.from_end else Slice(items, False, more)

    def beside(self, where: Where, comparison: str, key: Key) -> Where:
        """`comparison` is in list order. A row comparison lets the index seek to the key."""
        if self.descending:
            comparison = comparison.translate(str.maketrans("<>", "><"))
        slots = ", ".join("{}" for _ in key)
        return where.also(f"({', '.join(self.key)}) {comparison} ({slots})", *key)
