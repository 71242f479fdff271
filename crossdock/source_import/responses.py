"""Finds what an operation answers when it succeeds."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from crossdock.source_import.document import BrokenReference
from crossdock.source_import.files import as_list, as_mapping
from crossdock.source_import.names import one_line
from crossdock.source_import.operations import Operation
from crossdock.source_import.schemas import gather
from domain.errors import SetupError


@dataclass
class Answer:
    """What the document says of an operation's JSON answers, over all its 2xx statuses."""

    schemas: list[object] = field(default_factory=list)
    examples: list[object] = field(default_factory=list)
    # The Accept header, where the provider could otherwise choose another format.
    accept: str | None = None


def json_media_type(offered: Iterable[str]) -> str | None:
    """The one that is most surely JSON."""
    ranked: list[tuple[int, int, str]] = []
    for media_type in offered:
        bare = media_type.partition(";")[0].strip().lower()
        fits = (
            bare == "application/json",
            bare.endswith(("+json", "/json", "/x-json")) or "-json-" in bare,
            bare in ("*/*", "application/*"),
        )
        if any(fits):
            ranked.append((fits.index(True), len(ranked), media_type))
    return min(ranked)[2] if ranked else None


def find_answer(operation: Operation, notes: list[str]) -> Answer:
    """Raise SetupError if the document says that the answer is not JSON."""
    responses = operation.document.resolve(operation.details.get("responses"))
    statuses = sorted(status for status in responses if status.startswith("2"))
    # Beside a 2xx response, `default` describes the errors.
    statuses = statuses or [status for status in responses if status == "default"]
    answer, has_json = Answer(), False
    other_formats: list[str] = []
    for status in statuses:
        try:
            content = _content(operation, operation.document.resolve(responses[status]))
        except BrokenReference as error:
            notes.append(f"{error}. What it describes is JSON.")
            continue
        media_type = json_media_type(content)
        media = as_mapping(content.get(media_type or ""))
        schema = gather(operation.document, [media.get("schema")])
        if media_type is None or schema.kind == "file" or schema.format == "binary":
            other_formats += ["a file"] if media_type else content
            continue
        if not has_json and "*" not in media_type and list(content) != ["application/json"]:
            answer.accept = media_type
        has_json = True
        if media.get("schema"):
            answer.schemas.append(media["schema"])
            answer.examples += _examples(operation, media, schema.kind)
    route = one_line(operation.route)
    if other_formats and not has_json:
        formats = one_line(", ".join(dict.fromkeys(other_formats)))
        raise SetupError(f"{route} answers with {formats}, and a source must answer with JSON.")
    if statuses == ["204"] and not answer.schemas:
        raise SetupError(f"{route} answers with no content, and a source must answer with JSON.")
    if not answer.schemas:
        notes.append("The answer is not described. For typed fields, save one and use --sample.")
    return answer


def _content(operation: Operation, response: dict[str, Any]) -> dict[str, Any]:
    """The response's media types, as OpenAPI 3 lays them out."""
    if not operation.document.is_swagger:
        return as_mapping(response.get("content"))
    if "schema" not in response:
        return {}
    examples = as_mapping(response.get("examples"))
    example = examples.get(json_media_type(examples) or "")
    produces = as_list(operation.inherited("produces")) or ["application/json"]
    return {str(each): {"schema": response["schema"], "example": example} for each in produces}


def _examples(operation: Operation, media: dict[str, Any], kind: str | None) -> list[object]:
    examples = [media.get("example")]
    for named in as_mapping(media.get("examples")).values():
        try:
            examples.append(operation.document.resolve(named).get("value"))
        except BrokenReference:
            continue
    return examples if kind not in ("object", "array") else list(map(_decoded, examples))


def _decoded(example: object) -> object:
    """An example of an object is often JSON in a string, and sometimes only prose."""
    try:
        value = json.loads(example, parse_float=Decimal) if isinstance(example, str) else example
    except (ValueError, ArithmeticError, RecursionError):
        return None
    return value if isinstance(value, dict | list) else None
