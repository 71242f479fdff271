import base64

import pytest

SAME = ", with these filters and this order"
PAGE = """query($first: Int, $after: String, $last: Int, $before: String, $name: String) {
  providerExecutions(
    first: $first, after: $after, last: $last, before: $before, providerName: $name
  ) {
    edges { cursor node { id } }
    pageInfo { hasNextPage hasPreviousPage startCursor endCursor }
  }
}"""
NEWEST_FIRST = [str(number) for number in range(10, 0, -1)]


@pytest.fixture
async def gateway(start, sql):
    await sql.run(
        """INSERT INTO provider_execution_metrics (tenant_id, provider_name, capability, operation,
            correlation_id, attempt_number, max_attempts, duration_ms, timeout_budget_ms, outcome,
            retryable, created_at)
        SELECT 'default', 'cds', 'c', 'o', 'r', 1, 1, 1, 1, 'success', false,
            now() + n / 4 * interval '1 second'  -- several rows share a time
        FROM generate_series(1, 10) AS n"""
    )
    return await start()


def ids(page):
    return [edge["node"]["id"] for edge in page["edges"]]


async def test_pages_join_up_in_both_directions(gateway):
    for size in (1, 3, 5, 10, 11):
        seen, info = [], {"hasNextPage": True, "endCursor": None}
        while info["hasNextPage"]:
            page = await gateway.data(PAGE, first=size, after=info["endCursor"])
            assert page["pageInfo"]["hasPreviousPage"] is bool(seen)
            seen, info = seen + ids(page), page["pageInfo"]
        assert seen == NEWEST_FIRST

        seen, info = [], {"hasPreviousPage": True, "startCursor": None}
        while info["hasPreviousPage"]:
            page = await gateway.data(PAGE, last=size, before=info["startCursor"])
            assert page["pageInfo"]["hasNextPage"] is bool(seen)
            seen, info = ids(page) + seen, page["pageInfo"]
        assert seen == NEWEST_FIRST


async def test_two_cursors_bound_a_page(gateway):
    edges = (await gateway.data(PAGE))["edges"]
    page = await gateway.data(PAGE, after=edges[2]["cursor"], before=edges[6]["cursor"])
    assert ids(page) == NEWEST_FIRST[3:6]


async def test_the_total_ignores_the_page_and_is_counted_only_on_request(gateway, monkeypatch):
    assert await gateway.data("{ providerExecutions(first: 0) { totalCount } }") == {
        "totalCount": 10
    }
    monkeypatch.delattr("persistence.keyset.Keyset.count")
    assert ids(await gateway.data(PAGE)) == NEWEST_FIRST


async def test_bad_sizes_and_foreign_cursors_are_refused(gateway):
    cursor = (await gateway.data(PAGE))["pageInfo"]["endCursor"]
    too_large = base64.b64encode(base64.b64decode(cursor) + b"9" * 30).decode()
    for variables, message in [
        ({"first": 1001}, "first must be from 0 to 1000"),
        ({"last": -1}, "last must be from 0 to 1000"),
        ({"first": 1, "last": 1}, "Give first or last, not both"),
        ({"after": "é"}, "after is not a cursor of this list" + SAME),
        ({"after": too_large}, "after is not a cursor of this list" + SAME),
        ({"before": cursor, "name": "cro"}, "before is not a cursor of this list" + SAME),
        (
            {"after": cursor, "headers": {"X-Tenant-Id": "b"}},
            "after is not a cursor of this list" + SAME,
        ),
    ]:
        assert await gateway.error(PAGE, **variables) == ("BAD_USER_INPUT", message)
