"""The explorer and the REST reference, as a browser asks for them."""

import re
from urllib.parse import urljoin

import pytest


@pytest.mark.parametrize("path", ["/graphql", "/graphql/", "/docs", "/docs/"])
async def test_a_page_is_the_same_every_time_and_its_files_come_from_here(start, path):
    gateway = await start(["api"], cors={"origins": ["https://app.example"]})
    loads = []
    for encoding in ("gzip", "gzip", "identity", "gzip"):
        headers = {"Accept": "text/html", "Accept-Encoding": encoding}
        loads.append(await gateway.get(path, headers={**headers, "Origin": "https://app.example"}))
    (page,) = {each.raise_for_status().text for each in loads}
    assert len({each.headers.get("vary") for each in loads}) == 1
    assert "content-encoding" not in loads[2].headers
    assets = re.findall(r'(?:src=|href=|new URL\()"(?!data:)([^"]+)"', page)
    assert len(assets) >= 3
    for asset in assets:
        address = urljoin(gateway.url + path, asset)
        assert address.startswith(f"{gateway.url}/")
        assert (await gateway.get(address)).status_code == 200, address


async def test_graphql_answers_with_a_trailing_slash(start):
    gateway = await start(["api"])
    answer = await gateway.post("/graphql/", json={"query": "{ __typename }"})
    assert answer.json() == {"data": {"__typename": "Query"}}
