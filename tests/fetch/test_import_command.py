"""The command itself, and docs/import-a-source.md from its first example to its last."""

import json
import os
import sys
from pathlib import Path

import httpx
import yaml

from tests.support.manual import examples
from tests.support.provider import reply

PAGE = "docs/import-a-source.md"
ANSWER = b"""{"tier": "gold", "points": 1200, "cash-balance": 12.50,
  "offers": [{"code": "SPRING", "endsAt": "2026-04-01T00:00:00Z"}]}"""


def example(language, title):
    """A block with a title needs a provider, so tests/extended/test_manual.py passes over it."""
    (block,) = examples(PAGE, f'{language} title="{title}"')
    return block


async def test_the_manuals_page(commands, folder, cds, start):
    async def shell(title):
        env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        done = await commands.run("-ec", example("sh", title), program=["bash"], env=env)
        assert done.code == 0, done.output + done.errors
        return done.output

    config = folder / "crossdock.yaml"
    (folder / "loyalty.yaml").write_text(example("yaml", "loyalty.yaml"))
    assert await shell("import") == "getMember  GET /members/{memberId}  One member's standing\n"
    assert [config.read_text()] == examples(PAGE, "yaml")

    cds.will(reply(ANSWER))
    (folder / "token").write_text("secret")
    filled = config.read_text().replace("# auth", "auth").replace("FILL_IN", str(folder / "token"))
    config.write_text(filled.replace("https://loyalty.example", f"http://127.0.0.1:{cds.port}"))
    shown = examples(PAGE, "text")[0].splitlines()[1]
    assert (await shell("check")).splitlines()[1:] == [shown]
    assert cds.requests[0].target == "/v1/members/1?brand=acme"
    assert cds.requests[0].headers["authorization"] == "Bearer secret"

    gateway = await start(**yaml.safe_load(config.read_text()))
    value = {**json.loads(shown), "points": "1200", "cashBalance": "12.50"}
    result = await gateway.data(example("graphql", "query"))
    assert result == {"loyalty": {"value": value, "failure": None}}
    async with httpx.AsyncClient(base_url=gateway.url, trust_env=False) as client:
        body = {"accountId": 1, "sources": ["LOYALTY"], "parameters": {"brand": "acme"}}
        answer = await client.post("/v1/data-provider/fetch", json=body, headers={"ce-id": "1"})
    assert answer.json()["results"]["LOYALTY"] == {"value": json.loads(shown), "failure": None}

    (folder / "answer.json").write_bytes(ANSWER)
    sampled = yaml.safe_load(await shell("sample"))["providers"]["LOYALTY"]
    assert sampled["fields"]["cashBalance"] == "Decimal"


async def test_a_refusal_is_marked_in_the_listing_and_prints_no_settings(commands, folder):
    (folder / "api.json").write_text('{"openapi": "3.0.0", "paths": {"/a": {"delete": {}}}}')
    listed = await commands.run("sources", "import", "api.json")
    assert (listed.code, listed.output) == (0, "-  DELETE /a  (cannot be imported)\n")
    options = ("--operation", "DELETE /a", "--name", "A")
    refused = await commands.run("sources", "import", "api.json", *options)
    assert (refused.code, refused.output) == (1, "")
    assert refused.errors.startswith("crossdock: DELETE /a cannot be imported.")
