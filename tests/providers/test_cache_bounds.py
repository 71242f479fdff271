import pytest

from domain.resilience.cache import StaleCache
from domain.resilience.settings import CacheSettings


@pytest.mark.parametrize(("text_size", "expected"), [(1, range(100, 101)), (5000, range(30, 41))])
def test_it_stays_within_both_bounds_under_ten_times_its_capacity(text_size, expected):
    cache = StaleCache(CacheSettings(ttl_seconds=1, max_entries=100, max_bytes=200_000), lambda: 0)
    cache.put("busy", {})
    for key in range(1000):
        cache.put(key, {"rows": [{"text": "x" * text_size}]})
        assert cache.fresh("busy")
        assert len(cache) <= 100
        assert cache.size_in_bytes <= 200_000
    assert len(cache) in expected
    assert (cache.fresh(0), bool(cache.fresh(999))) == (None, True)


def test_a_value_too_large_to_keep_still_displaces_the_old_one():
    cache = StaleCache(CacheSettings(ttl_seconds=1, max_bytes=2000), lambda: 0)
    cache.put("key", "old")
    cache.put("key", "x" * 2000)
    assert (cache.fresh_or_stale("key"), cache.size_in_bytes) == (None, 0)
