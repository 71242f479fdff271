"""No value can change where a request goes, or its shape. It is checked on the wire."""

import json
import random
from urllib.parse import parse_qsl, unquote

from tests.support.provider import reply

PIECES = [*"/.?#&=%;:@\\\"'{}[],+ \r\n\t\x7f\x85\u2028é💳a0", "..", "%2e", "%2F", "\r\nX-Evil: 1"]
PIECES += ["{accountId}", "{CDS.programme}", '","admin":"1', "//evil.example/"]


def cases(seed=1):
    draw = random.Random(seed)
    for _ in range(300):
        brand, programme = ("".join(draw.choices(PIECES, k=draw.randint(1, 4))) for _ in "ab")
        yield draw.randint(1, 2**63 - 1), brand, programme
    for step in ("", ".", ".."):
        yield from [(1, step, "a"), (1, "a", step)]


async def test_no_value_changes_the_path_adds_a_header_or_alters_the_body(start, cds, cro):
    both = "{parameters.brand}{CDS.programme}"
    source = cro.settings(
        f"/v1/{{parameters.brand}}/{{CDS.programme}}/{both}/{{accountId}}?q={both}&end=1",
        method="POST",
        headers={"X-Both": f"<{both}>"},
        body={"id": "{accountId}", "list": ["{parameters.brand}", f"{{ {both} }}"]},
        fields={"programme": "String"},
    )
    gateway = await start(["api"], providers={"CDS": cds.settings(), "NEXT": source})
    for account, brand, programme in cases():
        cds.will(reply({"programme": programme}))
        cro.requests.clear()
        body = {"accountId": account, "sources": ["NEXT"], "parameters": {"brand": brand}}
        response = await gateway.post("/v1/fetch", json=body, headers={"ce-id": "x"})
        if {brand, programme} & {"", ".", ".."}:
            assert cro.requests == []
            assert response.status_code == 400 or "was not called" in response.text
            continue
        (sent,) = cro.requests
        path, _, query = sent.target.partition("?")
        segments = ["", "v1", brand, programme, brand + programme, str(account)]
        assert [unquote(segment) for segment in path.split("/")] == segments
        assert parse_qsl(query) == [("q", brand + programme), ("end", "1")]
        assert sent.headers["host"] == f"127.0.0.1:{cro.port}"
        assert sorted(sent.headers) == [
            *("accept", "accept-encoding", "ce-id", "content-length", "content-type", "host"),
            *("user-agent", "x-both"),
        ]
        assert sent.headers["x-both"].isprintable()
        assert json.loads(sent.body) == {
            "id": account,
            "list": [brand, f"{{ {brand}{programme} }}"],
        }
