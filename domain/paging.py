"""Keyset paging, for the lists that can grow without bound.

A page starts after the sort key of the last row seen, and not at an offset. So a late page costs no
more than the first, and new rows do not shift the pages.

A caller's PageRequest holds opaque cursors. `Cursors` turns it into a Window of keys, a store finds
the Slice of rows in that window, and the service returns it as a Page.
"""

import base64
import hashlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any, Generic, TypeVar

import msgspec

from domain.errors import InvalidInput
from domain.formats.text import is_storable

T = TypeVar("T")
# The values of a row's sort columns.
Key = tuple[Any, ...]

DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1000
# It joins the parts of a cursor, because it is the one character that no stored text holds.
_SEPARATOR = "\x00"


# Each `*_key` function reads one part of a key back from a cursor. Cursors come from callers, so
# these raise for a value that the database would refuse.
def text_key(text: str) -> str:
    if not is_storable(text):
        raise ValueError(text)
    return text


def integer_key(text: str) -> int:
    number = int(text)
    if abs(number) >= 2**63:
        raise ValueError(text)
    return number


def decimal_key(text: str) -> Decimal:
    number = Decimal(text)
    if not number.is_finite() or abs(number.adjusted()) > 100 or len(text) > 100:
        raise ValueError(text)
    return number


def time_key(text: str) -> datetime:
    return datetime.fromisoformat(text).astimezone(UTC)


@dataclass(frozen=True, slots=True)
class OrNull:
    """Reads a part of a key that may be null."""

    read: Callable[[str], Any]

    def __call__(self, text: str) -> Any:
        return self.read(text[1:]) if text else None

    @staticmethod
    def write(value: object) -> str:
        return "" if value is None else f"={value}"


def later_filter() -> Any:
    """A field of a filter's dataclass that was added after cursors had been given out.

    A cursor holds a hash of its filter's repr. Such a field stays out of that, so that old cursors
    still work, and `later_filters` adds it to the list's identity when it is in use.
    """
    return field(default=None, repr=False)


def later_filters(where: Any) -> list[tuple[str, object]]:
    values = ((each.name, getattr(where, each.name)) for each in fields(where) if not each.repr)
    return [(name, value) for name, value in values if value is not None]


def page_size(size: int, name: str, smallest: int = 1) -> int:
    if not smallest <= size <= MAX_PAGE_SIZE:
        raise InvalidInput(f"{name} must be from {smallest} to {MAX_PAGE_SIZE}")
    return size


@dataclass(frozen=True, slots=True)
class Window:
    """Up to `size` rows strictly between two keys, from the start or (`from_end`) the end."""

    size: int
    after: Key | None = None
    before: Key | None = None
    from_end: bool = False


@dataclass(frozen=True, slots=True)
class Slice(Generic[T]):
    """What a store found in a Window, in list order."""

    items: Sequence[T]
    has_previous: bool = False
    has_next: bool = False
    # If the search gave up before the page was full, one of these is the last row that it looked
    # at. That row is not among the items, but the next page starts from it.
    searched_back_to: T | None = None
    searched_up_to: T | None = None


@dataclass(frozen=True, slots=True)
class PageRequest:
    """A GraphQL connection's paging arguments, as the caller sent them."""

    first: int | None = None
    after: str | None = None
    last: int | None = None
    before: str | None = None


class Cursors:
    """Writes and reads the opaque cursors of one list.

    `key` maps the sort key's attributes to the functions that read them back from text.
    `identity` is whatever tells this list from any other: its name, tenant, run and filters.
    """

    def __init__(self, key: Mapping[str, Callable[[str], Any]], *identity: object) -> None:
        self._key = key
        # Every cursor starts with this, so that a cursor from another list is refused.
        self._tag = hashlib.blake2s(ascii(identity).encode(), digest_size=4).hexdigest()

    def of(self, item: object) -> str:
        return self.of_each([item])[0]

    def of_each(self, items: Sequence[object]) -> list[str]:
        """The cursor of each item. They are built a column at a time, for speed."""
        texts = [self._tag] * len(items)
        for name, read in self._key.items():
            values = map(attrgetter(name), items)
            if isinstance(read, OrNull):
                values = map(read.write, values)
            texts = [
                f"{text}{_SEPARATOR}{value}" for text, value in zip(texts, values, strict=True)
            ]
        # msgspec turns bytes into base64, and does the whole list in one call.
        cursors: list[str] = msgspec.to_builtins(list(map(str.encode, texts)))
        return cursors

    def gave(self, cursor: str) -> bool:
        try:
            return self._read(cursor, "") is not None
        except InvalidInput:
            return False

    def window(self, request: PageRequest) -> Window:
        """Check the request, and turn its cursors into keys. Raise InvalidInput for a bad one."""
        after, before = self._read(request.after, "after"), self._read(request.before, "before")
        if request.first is not None and request.last is not None:
            raise InvalidInput("Give first or last, not both")
        if request.first is not None:
            return Window(page_size(request.first, "first", 0), after, before)
        if request.last is not None:
            return Window(page_size(request.last, "last", 0), after, before, from_end=True)
        return Window(DEFAULT_PAGE_SIZE, after, before, from_end=bool(before and not after))

    def _read(self, cursor: str | None, name: str) -> Key | None:
        # Apollo Client's paging helper sends empty text for no cursor.
        if not cursor:
            return None
        try:
            tag, *parts = base64.b64decode(cursor, validate=True).decode().split(_SEPARATOR)
            if tag == self._tag:
                readers = self._key.values()
                return tuple(read(part) for read, part in zip(readers, parts, strict=True))
        except (ValueError, ArithmeticError):
            pass
        raise InvalidInput(
            f"{name} is not a cursor of this list, with these filters and this order"
        )


@dataclass(frozen=True, slots=True)
class Page(Generic[T]):
    """One page of a list, with the means to give its cursors and the list's total."""

    found: Slice[T]
    cursors: Cursors
    # Counting the whole list is costly, so this is called only if the caller asks for the total.
    count: Callable[[], Awaitable[int]]


def known_count(count: int) -> Callable[[], Awaitable[int]]:
    """A `Page.count` for a list whose length is already known."""

    async def counted() -> int:
        return count

    return counted
