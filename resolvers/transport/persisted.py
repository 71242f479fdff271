"""Automatic persisted queries. A process that does not know a hash asks for the text."""

import hashlib

from cachetools import LRUCache

from domain.errors import InvalidInput
from resolvers.transport.errors import RequestRefused

_CACHED_CHARACTERS = 4 * 1024 * 1024
# The hash and the bookkeeping of an entry take about as much memory as this many characters.
_ENTRY_OVERHEAD = 300


class PersistedQueries:
    """Remembers queries by their SHA-256, so that a client can send the hash alone."""

    def __init__(self) -> None:
        self._queries: LRUCache[str, str] = LRUCache(_CACHED_CHARACTERS, getsizeof=_entry_size)

    def query(self, extension: object, sent: str | None) -> str:
        """Return the query's text: the one that was sent, or else the one that the hash names."""
        match extension:
            case {"version": 1, "sha256Hash": str(digest)}:
                pass
            case _:
                raise InvalidInput("persistedQuery must have version 1 and a sha256Hash")
        if sent is not None:
            if hashlib.sha256(sent.encode()).hexdigest() != digest:
                raise InvalidInput("persistedQuery.sha256Hash is not the query's")
            # LRUCache raises ValueError for an entry that is larger than the whole cache.
            if _entry_size(sent) <= self._queries.maxsize:
                self._queries[digest] = sent
            return sent
        if (known := self._queries.get(digest)) is None:
            raise UnknownHash.because("PersistedQueryNotFound", "PERSISTED_QUERY_NOT_FOUND")
        return known


def _entry_size(query: str) -> int:
    return len(query) + _ENTRY_OVERHEAD


class UnknownHash(RequestRefused):
    """Asks the client to send the query's text, which is a normal step of the protocol."""

    status = 200  # Some clients do not read the body of a response with any other status.

    def log(self, request_id: str | None) -> None:
        """Nothing is wrong, so nothing is logged."""
