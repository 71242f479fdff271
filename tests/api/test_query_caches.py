"""The two caches of queries, which are bounded by the length of the text that they hold."""

import hashlib

import pytest

from domain.access.limits import Limits
from resolvers.root import build_schema
from resolvers.transport.library_internals import core_schema
from resolvers.transport.operation_cache import OperationCache
from resolvers.transport.persisted import PersistedQueries, UnknownHash


def a_query(name, length):
    return f"query {name} {{ __typename }}".ljust(length)


def test_the_least_recently_used_operation_goes_and_an_oversized_one_is_not_kept(monkeypatch):
    monkeypatch.setattr("resolvers.transport.operation_cache._CACHED_CHARACTERS", 100)
    cache = OperationCache(core_schema(build_schema()), Limits())

    def prepare(name, length=50):
        return cache.operation(a_query(name, length), None, None)

    first, second = prepare("A"), prepare("B")
    assert prepare("Large", 101) is not prepare("Large", 101)
    assert prepare("A") is first
    prepare("C")
    assert prepare("A") is first
    assert prepare("B") is not second


def test_a_persisted_query_larger_than_the_cache_is_used_but_not_kept():
    persisted, query = PersistedQueries(), a_query("Large", 5 * 1024 * 1024)
    extension = {"version": 1, "sha256Hash": hashlib.sha256(query.encode()).hexdigest()}
    assert persisted.query(extension, query) is query
    with pytest.raises(UnknownHash):
        persisted.query(extension, None)
