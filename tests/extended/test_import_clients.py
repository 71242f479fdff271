"""Imports every operation of published API descriptions. Needs `npm ci` in `clients`."""

import json
import re
from collections import Counter
from decimal import Decimal
from pathlib import Path

import msgspec
import pytest

from crossdock.settings import load_settings
from crossdock.source_import.document import BrokenReference, Document
from crossdock.source_import.importer import import_operation
from crossdock.source_import.operations import Operations
from crossdock.source_import.responses import find_answer
from domain.errors import SetupError
from domain.fetch.answers import decode_answer
from domain.fetch.scalars import to_date_time
from domain.formats.json import encode_json
from resolvers.root import build_schema

EXAMPLES = Path(__file__).parent / "clients/node_modules/@readme/oas-examples"
EXPECTED_REFUSAL = re.compile("must answer with JSON|can send only a JSON|no operations")
STRINGS = {"date": "2026-01-15", "date-time": "2026-01-15T10:30:00Z"}
NULLS = ({"type": "null"}, {"type": "object", "nullable": True})
SCALARS = {"integer": 7, "number": Decimal("1.25"), "boolean": True}


def invent(document, schema, depth=0, around=()):
    """An answer that fits the schema. It shares no code with the importer's reading of schemas."""
    if not isinstance(schema, dict) or depth > 4 or id(schema) in around:
        return None
    around = (*around, id(schema))
    branches = [each for each in schema.get("oneOf", schema.get("anyOf", [])) if each not in NULLS]
    others = [*schema.get("allOf", []), *branches[-1:]]
    if isinstance(schema.get("$ref"), str):
        try:
            others.append(document.target(schema["$ref"]))
        except BrokenReference:
            return {"unknown": 1}
    values = [invent_own(document, schema, depth, around)]
    values += [invent(document, other, depth, around) for other in others]
    values = [value for value in values if value is not None]
    if values and all(isinstance(value, dict) for value in values):
        return {key: inner for value in values for key, inner in value.items()}
    return values[0] if values else None


def invent_own(document, schema, depth, around):
    kind = schema.get("type")
    kind = next((each for each in kind if each != "null"), None) if type(kind) is list else kind
    if schema.get("enum") and kind != "array":
        return schema["enum"][0]
    if kind == "array" or (kind is None and "items" in schema):
        return [invent(document, schema.get("items"), depth + 1, around), None]
    if kind == "object" or (kind is None and "properties" in schema):
        properties = dict(schema.get("properties") or {})
        if more := schema.get("additionalProperties"):
            properties["one more"] = more if isinstance(more, dict) else {"type": "string"}
        return {k: invent(document, v, depth + 1, around) for k, v in properties.items()}
    return (
        STRINGS.get(str(schema.get("format")), "0012")
        if kind == "string"
        else SCALARS.get(str(kind))
    )


def leaves(value):
    """Each plain value, spelt so that a conversion which loses nothing leaves it the same."""
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from leaves(inner)
    elif value is not None:
        text = str(value).lower()
        if re.fullmatch(r"[+-]?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d{1,3})?", text):
            yield Decimal(text)
            return
        try:
            yield to_date_time(text)
        except ValueError:
            yield {"true": Decimal(1), "false": Decimal(0)}.get(text, text)


def try_operation(operation, folder, with_graphql):
    """Return what the answers were made from."""
    config = folder / "imported.yaml"
    config.write_text(import_operation(operation, "IMPORTED", "http://127.0.0.1:1"))
    catalog = load_settings(config, {}).catalog()
    source = catalog.sources["IMPORTED"]
    assert source.request.payload(dict.fromkeys(source.request.names, "1"), {})["url"]
    if with_graphql:
        assert "imported: ImportedDataSourceResult" in str(build_schema(catalog))
    described = find_answer(operation, [])
    examples = [each for each in described.examples if each is not None]
    invented = [invent(operation.document, schema) for schema in described.schemas[:1]]
    for answer in [*examples, *(each for each in invented if each is not None)]:
        answer = decode_answer(encode_json(answer))
        value = msgspec.to_builtins(source.reader.read(answer), builtin_types=[Decimal])
        lost = Counter(leaves(answer)) - Counter(leaves(value))
        assert not lost, (operation.route, json.dumps(list(lost)[:5], default=str))
    return "examples" if examples else "schema" if invented else "nothing"


@pytest.mark.parametrize("version", ["2.0", "3.0", "3.1"])
@pytest.mark.parametrize("syntax", ["json", "yaml"])
def test_every_operation_loads_and_loses_nothing(version, syntax, tmp_path):
    counts = Counter()
    for file in sorted((EXAMPLES / version / syntax).glob(f"*.{syntax}")):
        try:
            operations = Operations(Document(file)).all
        except SetupError as error:
            assert EXPECTED_REFUSAL.search(str(error)), file  # noqa: PT017
            continue
        for operation in (each for each in operations if each.can_be_fetched):
            try:
                counts[try_operation(operation, tmp_path, counts.total() % 25 == 0)] += 1
            except SetupError as error:
                assert EXPECTED_REFUSAL.search(str(error)), (file, operation.route)  # noqa: PT017
    assert counts["examples"] + counts["schema"] >= 10, counts
