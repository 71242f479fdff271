"""Writes the URL, the headers and the body with which an operation is called."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from crossdock.source_import.bodies import Body
from crossdock.source_import.files import as_mapping
from crossdock.source_import.inputs import Input, fill_inputs, is_plain_text
from crossdock.source_import.operations import Operation
from crossdock.source_import.schemas import gather
from crossdock.source_import.security import Credentials, find_credentials
from crossdock.source_import.servers import VARIABLE, base_url, url_text
from domain.fetch.templates import as_text

_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
# These come from other parts of the document, or from the HTTP client.
_NOT_PARAMETERS = (
    "accept",
    "authorization",
    "content-type",
    "content-length",
    "host",
    "transfer-encoding",
)


@dataclass
class Request:
    url: str
    method: str = "GET"
    headers: dict[str, str] = field(default_factory=dict)
    body: Any = None
    credentials: Credentials = field(default_factory=Credentials)


def write_request(
    operation: Operation, source: str, given_url: str | None, accept: str | None, notes: list[str]
) -> Request:
    base, base_query = base_url(operation, given_url, notes)
    credentials = find_credentials(operation, base, notes)
    # Some documents tell two operations of one path apart by a fragment, which is never sent.
    route = operation.path.partition("#")[0]
    in_route = _route_inputs(operation, route)
    others = _other_inputs(operation, route, credentials, notes)
    body = Body(operation, notes)
    fill_inputs([*in_route.values(), *others, *body.inputs], source, notes)

    # Splitting gives text and names of variables in turn.
    pieces = enumerate(VARIABLE.split(route))
    filled = "".join(_text(in_route[p]) if n % 2 else url_text(p) for n, p in pieces)
    path, _, route_query = filled.partition("?")
    sent = [each for each in others if each.is_sent]
    query = "&".join(filter(None, [base_query, route_query, *_pairs(sent, "query")]))
    url = f"{base}/{path.removeprefix('/')}" + (f"?{query}" if query else "")

    headers = {each.name: _text(each) for each in sent if each.place == "header"}
    if cookies := _pairs(sent, "cookie"):
        headers["Cookie"] = "; ".join(cookies)
    if accept and is_plain_text(accept):
        headers["Accept"] = accept
    sends = body.media_type or "application/json"
    if sends != "application/json" and "*" not in sends and is_plain_text(sends):
        headers["Content-Type"] = sends
    return Request(url, operation.method, headers, body.template(), credentials)


def _route_inputs(operation: Operation, route: str) -> dict[str, Input]:
    """In the order of the path, and including any that the document forgets to declare."""
    declared = {each["name"]: each for each in operation.parameters() if each["in"] == "path"}
    inputs = {}
    for variable in VARIABLE.findall(route):
        name = variable if variable in declared else variable.strip("+*")
        place = "path" if f"{{{variable}}}" in route.partition("?")[0] else "query"
        parameter = {**declared.get(name, {}), "name": name, "in": place, "required": True}
        inputs[variable] = _input(operation, parameter)
    return inputs


def _other_inputs(
    operation: Operation, route: str, credentials: Credentials, notes: list[str]
) -> list[Input]:
    already_in_query = re.findall(r"[?&]([^=&]+)", route)
    inputs = []
    for parameter in operation.parameters():
        place, name = parameter["in"], parameter["name"]
        if place not in ("query", "header", "cookie") or (place, name.lower()) in credentials.keys:
            continue
        if name in already_in_query if place == "query" else name.lower() in _NOT_PARAMETERS:
            continue
        if place != "header" or _HEADER_NAME.fullmatch(name):
            inputs.append(_input(operation, parameter))
        elif parameter.get("required"):
            notes.append(f"The header {name} is left out, since HTTP does not allow that name.")
    return inputs


def _input(operation: Operation, parameter: dict[str, Any]) -> Input:
    media = next(iter(as_mapping(parameter.get("content")).values()), None)
    # In Swagger 2, a parameter is its own schema.
    schema = parameter.get("schema") or as_mapping(media).get("schema") or parameter
    is_required = parameter.get("required") in (True, "true")
    return Input(
        parameter["name"], parameter["in"], gather(operation.document, [schema]), is_required
    )


def _pairs(inputs: list[Input], place: str) -> list[str]:
    return [f"{_escape(each.name)}={_text(each)}" for each in inputs if each.place == place]


def _text(value: Input) -> str:
    if value.placeholder:
        return f"{{{value.placeholder}}}"
    text = as_text(value.constant)
    return text if value.place == "header" else _escape(text)


def _escape(text: str) -> str:
    return quote(text, safe="", errors="replace")
