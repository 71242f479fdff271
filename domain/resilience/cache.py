import sys
import time
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

import msgspec
from cachetools import LRUCache

from domain.resilience.settings import CacheSettings

T = TypeVar("T")

# What an entry costs beyond its key and value: its tuple, and its places in the LRU's three dicts.
_ENTRY_OVERHEAD_BYTES = 400


class Aged(NamedTuple, Generic[T]):
    value: T
    age_seconds: float


class _Entry(NamedTuple, Generic[T]):
    value: T
    stored_at: float
    size: int


class StaleCache(Generic[T]):
    """Keeps values for a time, and for a further time as a fallback.

    Past its bound in entries or in bytes, it drops those that were used longest ago.
    """

    def __init__(
        self, settings: CacheSettings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._settings = settings
        self._clock = clock
        self._entries = LRUCache[Hashable, _Entry[T]](settings.max_bytes, lambda entry: entry.size)

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def size_in_bytes(self) -> float:
        return self._entries.currsize

    def fresh(self, key: Hashable) -> Aged[T] | None:
        return self._younger_than(key, self._settings.ttl_seconds)

    def fresh_or_stale(self, key: Hashable) -> Aged[T] | None:
        settings = self._settings
        return self._younger_than(key, settings.ttl_seconds + settings.stale_if_error_seconds)

    def put(self, key: Hashable, value: T) -> None:
        # The old value goes even if the new one is too large, since it is now known to be wrong.
        self.remove(key)
        size = _ENTRY_OVERHEAD_BYTES + _memory_of(key, value)
        if size <= self._settings.max_bytes:
            if len(self._entries) >= self._settings.max_entries:
                self._entries.popitem()
            self._entries[key] = _Entry(value, self._clock(), size)

    def remove(self, key: Hashable) -> None:
        self._entries.pop(key, None)

    def _younger_than(self, key: Hashable, seconds: float) -> Aged[T] | None:
        entry = self._entries.get(key)
        if entry is None or (age := self._clock() - entry.stored_at) >= seconds:
            return None
        return Aged(entry.value, age)


def _memory_of(*values: object) -> int:
    """The bytes of these objects and of all that they hold. Their JSON can be a tenth of that."""
    total, pending, seen = 0, list(values), set()
    while pending:
        value = pending.pop()
        if value is None or id(value) in seen:
            continue
        seen.add(id(value))
        total += sys.getsizeof(value)
        if isinstance(value, dict):
            pending += [*value, *value.values()]
        elif isinstance(value, list | tuple | set | frozenset):
            pending += value
        elif isinstance(value, msgspec.Struct):
            pending += msgspec.structs.astuple(value)
        elif hasattr(value, "__dict__") and not callable(value):
            pending.append(vars(value))
    return total
