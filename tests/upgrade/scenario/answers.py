"""Records a gateway's answers, so that another version can be sent the same requests."""

import json
from dataclasses import dataclass
from decimal import Decimal

from prometheus_client.parser import text_string_to_metric_families

from tests.upgrade.compare.values import value_breaks

# These say when the answer was made, so only their type is compared.
_CLOCK_KEYS = {"generatedAt", "generated_at", "oldestJobSeconds"}
_COMPARED_HEADERS = ("content-type", "content-disposition", "x-powerfill-freshness")


@dataclass
class Exchange:
    """A request, as keywords for httpx, and the answer that it got."""

    name: str
    request: dict
    answer: dict

    @property
    def body(self):
        return self.answer["body"]


async def ask(gateway, name, **request):
    response = await gateway.request(**request)
    headers = {key: response.headers[key] for key in _COMPARED_HEADERS if key in response.headers}
    body = response.text
    if headers.get("content-type", "").startswith("application/json"):
        body = json.loads(body, parse_float=Decimal, object_hook=_without_clock_values)
    answer = {"status": response.status_code, "headers": headers, "body": body}
    return Exchange(name, request, answer)


async def answer_breaks(gateway, exchanges):
    """Send the recorded requests to `gateway`, and list how its answers fall short."""
    assert exchanges, "Nothing was recorded, so nothing would be compared."
    breaks = []
    for old in exchanges:
        new = await ask(gateway, old.name, **old.request)
        if isinstance(new.body, dict) and "errors" in new.body:
            breaks.append(f"{old.name}: now fails with {new.body['errors'][0]['message']}")
        else:
            breaks += value_breaks(old.answer, new.answer, f"{old.name}: answer")
    return breaks


async def metric_types(gateway):
    """The type of each metric, by its name."""
    families = text_string_to_metric_families((await gateway.get("/metrics")).text)
    # The client library adds a `_created` series to a metric only once it has been used.
    return {each.name: each.type for each in families if not each.name.endswith("_created")}


async def statuses_and_media_types(gateway, paths):
    found = {}
    for path in paths:
        response = await gateway.get(path, headers={"Accept": "text/html, */*"})
        media_type = response.headers.get("content-type", "").partition(";")[0]
        found[path] = {"status": response.status_code, "media type": media_type}
    return found


def _without_clock_values(fields):
    for key in _CLOCK_KEYS & fields.keys():
        fields[key] = type(fields[key]).__name__
    if fields.get("downloadUrl"):
        # The query of a presigned link holds the time at which it was signed.
        fields["downloadUrl"] = fields["downloadUrl"].partition("?")[0]
    return fields
