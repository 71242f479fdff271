"""Automatic persisted queries. A process that does not know a hash asks for the text."""

import hashlib

from domain.errors import InvalidInput
from resolvers.transport.cache import SizedCache
from resolvers.transport.errors import RequestRefused

_CACHED_CHARACTERS = 4 * 1024 * 1024
_ENTRY_OVERHEAD = 300


class PersistedQueries:
    def __init__(self) -> None:
        self._cache: SizedCache[str, str] = SizedCache(_CACHED_CHARACTERS)

    def query(self, extension: object, sent: str | None) -> str:
        match extension:
            case {"version": 1, "sha256Hash": str(digest)}:
                pass
            case _:
                raise InvalidInput("persistedQuery must have version 1 and a sha256Hash")
        if sent is not None:
            if hashlib.sha256(sent.encode()).hexdigest() != digest:
                raise InvalidInput("persistedQuery.sha256Hash is not the query's")
            self._cache.put(digest, sent, len(sent) + _ENTRY_OVERHEAD)
            return sent
        if (known := self._cache.get(digest)) is None:
            raise UnknownHash.because("PersistedQueryNotFound", "PERSISTED_QUERY_NOT_FOUND")
        return known


class UnknownHash(RequestRefused):
    status = 200  # a step of the protocol, and some clients read no body with any other

    def log(self, request_id: str | None) -> None:
        """Nothing is wrong, so nothing is logged."""
