"""What `crossdock sources import` writes, judged by what the gateway then sends and reads."""

import json
from decimal import Decimal

import pytest
import yaml

from crossdock.settings import load_settings
from crossdock.source_import.document import Document
from crossdock.source_import.importer import import_operation, import_sample
from crossdock.source_import.operations import Operations
from crossdock.source_import.shapes import MAX_FIELDS
from domain.errors import SetupError
from domain.fetch.answers import decode_answer
from domain.formats.json import encode_json
from domain.providers.errors import UnusableAnswerError
from resolvers.root import build_schema

TEXT, INTEGER = {"type": "string"}, {"type": "integer"}


def record(properties=None, /, **more):
    return {"type": "object", "properties": {**(properties or {}), **more}}


def list_of(items):
    return {"type": "array", "items": items}


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


def content(schema, media_type="application/json", **more):
    return {"content": {media_type: {"schema": schema, **more}}}


def parameter(name, place, **schema):
    return {"name": name, "in": place, "required": True, "schema": {"type": "string", **schema}}


class Imported:
    def __init__(self, text, folder):
        self.text = text
        ((name, self.settings),) = yaml.safe_load(text)["providers"].items()
        self.fields = self.settings.get("fields")
        (folder / "crossdock.yaml").write_text(text)
        self.catalog = load_settings(folder / "crossdock.yaml", {}).catalog()
        self.source = self.catalog.sources[name]

    def read(self, answer):
        value = self.source.reader.read(decode_answer(json.dumps(answer)))
        return json.loads(encode_json(value), parse_float=Decimal)


@pytest.fixture
def from_text(tmp_path):
    def run(text, operation="it", name="NEW", url=None):
        (tmp_path / "api.yaml").write_text(text)
        chosen = Operations(Document(tmp_path / "api.yaml")).find(operation)
        return Imported(import_operation(chosen, name, url), tmp_path)

    return run


@pytest.fixture
def imported(from_text):
    """Imports one operation. Keywords that are not named here are the operation's own."""

    def run(schema=TEXT, *, path="/a/{id}", method="get", schemas=None, root=None, **details):
        options = {key: details.pop(key) for key in ("name", "url") if key in details}
        operation = {"operationId": "it", "responses": {"200": content(schema)}, **details}
        document = {
            "openapi": "3.1.0",
            "servers": [{"url": "https://api.example"}],
            "paths": {path: {method: operation}},
            "components": {"schemas": schemas},
            **(root or {}),
        }
        return from_text(json.dumps(document), **options)

    return run


@pytest.fixture
def sampled(tmp_path):
    def run(answer, name="NEW"):
        (tmp_path / "answer.json").write_text(json.dumps(answer))
        text = import_sample(tmp_path / "answer.json", name, "https://api.example/{accountId}")
        return Imported(text, tmp_path)

    return run


@pytest.mark.parametrize(
    ("schema", "expected"),
    [
        (INTEGER, "BigInt"),
        ({**INTEGER, "format": "int32"}, "Int"),
        ({**INTEGER, "format": "int32", "maximum": 2**32}, "BigInt"),
        ({"type": "number"}, "Decimal"),
        ({"type": "number", "format": "double"}, "Float"),
        ({**TEXT, "format": "date"}, "Date"),
        ({**TEXT, "format": "date-time"}, "DateTime"),
        ({**TEXT, "format": "date-time", "example": "2026-01-15 10:30"}, "String"),
        ({"enum": ["a", "b", None]}, "String"),
        ({"type": ["boolean", "null"]}, "Boolean"),
        ({"type": ["integer", "number"]}, "Decimal"),
        ({"type": ["integer", "string"]}, "JSON"),
        ({"anyOf": [{"type": "null"}, record(a=TEXT)]}, {"a": "String"}),
        ({"anyOf": [record(a=TEXT), {"type": "object", "nullable": True}]}, {"a": "String"}),
        ({"oneOf": [{"const": "a"}, {"const": "b"}]}, "String"),
        ({"oneOf": [{**TEXT, "format": "date"}, TEXT]}, "String"),
        ({"oneOf": [record(a=TEXT), record(b=TEXT)]}, "JSON"),
        ({"anyOf": [TEXT, {}]}, "JSON"),
        ({"allOf": [record(a=TEXT), record(b=INTEGER)]}, {"a": "String", "b": "BigInt"}),
        ({**record(a=TEXT), "anyOf": [{"required": ["a"]}, {"required": ["b"]}]}, {"a": "String"}),
        (record(), "JSON"),
        (record({"@odata.type": TEXT}), "JSON"),
        ({"additionalProperties": TEXT}, "JSON"),
        (True, "JSON"),
        ({"type": "array"}, ["JSON"]),
        ({**list_of(TEXT), "prefixItems": [record(a=TEXT)]}, ["JSON"]),
        (list_of(list_of(TEXT)), [["String"]]),
        ({"$ref": "https://elsewhere.example/pet.json"}, "JSON"),
        (ref("Missing"), "JSON"),
    ],
)
def test_types(imported, schema, expected):
    assert imported(record(it=schema)).fields == {"it": expected}


def test_names_are_mapped_at_any_depth_and_nulls_keep_their_places(imported):
    odd = ["a-b", "aB", "a_b", "+1", "-1", "__v", "2fa", "größe", "名", "", 'q"\\\n', "on"]
    source = imported(
        record({"x-rows": list_of(list_of(record(dict.fromkeys(odd, TEXT))))}, n=TEXT)
    )
    names = [
        "aB2",
        "aB",
        "a_b",
        "plus1",
        "minus1",
        "v",
        "_2fa",
        "groE",
        "field",
        "field2",
        "q",
        "on",
    ]
    answer = {"x-rows": [[{key: key for key in odd}, None, {"a-b": "only"}], None, []]}
    row = dict(zip(names, odd, strict=True))
    assert source.read(answer) == {"xRows": [[row, None, {"aB2": "only"}], None, []]}
    assert source.read({"n": "1"}) == {"n": "1"}
    assert "a_b: String" in str(build_schema(source.catalog))
    with pytest.raises(UnusableAnswerError):
        source.read({"error": "down"})


def test_a_list_or_a_plain_value_is_wrapped(imported):
    assert imported(list_of(record({"a-b": TEXT}))).read([]) == {"items": []}
    assert imported(list_of(record(a=TEXT))).read([{"a": "1"}]) == {"items": [{"a": "1"}]}
    assert imported({"type": "boolean"}).read(False) == {"value": False}
    assert imported({"type": "object"}).read({"k": 1}) == {"value": {"k": 1}}


def test_keys_that_the_schema_allows_but_does_not_list_are_kept(imported):
    open_record = {**record(a=TEXT), "additionalProperties": True}
    answer = {"a": "1", "more": 2}
    assert imported(open_record).read(answer) == {"a": "1", "asJson": answer}
    schemas = {
        "Pet": {**record(kind=TEXT), "discriminator": {"propertyName": "kind"}},
        "Cat": {"allOf": [ref("Pet"), record(lives=INTEGER)]},
    }
    assert imported(record(pet=ref("Pet"), cat=ref("Cat")), schemas=schemas).fields == {
        "pet": {"kind": "String", "asJson": "JSON"},
        "cat": {"kind": "String", "lives": "BigInt"},
    }


def test_examples_and_other_statuses_widen_the_fields(imported):
    responses = {
        "200": content(record(a=INTEGER), "application/hal+json", example={"a": 1.5, "b": "x"}),
        "202": content(record(job=TEXT), "*/*"),
        "default": content(record(error=TEXT)),
    }
    source = imported(responses=responses)
    assert source.fields == {"a": "Decimal", "job": "String", "b": "String"}
    assert source.settings["headers"] == {"Accept": "application/hal+json"}
    assert imported(responses={"default": content(record(a=TEXT))}).fields == {"a": "String"}


def test_recursion_depth_and_explosion_end_in_json(imported):
    node = record(name=TEXT, children=list_of(ref("Node")), loop=ref("Loop"))
    source = imported(ref("Node"), schemas={"Node": node, "Loop": {"oneOf": [ref("Loop")] * 2}})
    assert source.fields == {"name": "String", "children": ["JSON"], "loop": "JSON"}
    for width in (1, 9):
        level = {
            f"L{n}": record({f"k-{k}": ref(f"L{n + 1}") for k in range(width)}) for n in range(60)
        }
        source, answer = imported(ref("L0"), schemas=level), "deepest"
        for _ in range(60):
            answer = {"k-0": answer}
        assert "deepest" in str(source.read(answer))
        assert source.text.count("JSON") <= MAX_FIELDS


def test_parameters(imported):
    parameters = [
        parameter("v", "path", enum=["v 2"]),
        parameter("page[size]", "query"),
        parameter("page-size", "query"),
        parameter("api-version", "query", default="{tenantId}"),
        {**parameter("optional", "query"), "required": False},
        parameter("X-Brand", "header"),
        parameter("X-Fixed", "header", enum=["{tenantId}"]),
        parameter("session", "cookie"),
    ]
    source = imported(path="/{v}/{user-id}/{card.id}.json", parameters=parameters)
    assert source.settings["url"] == (
        "https://api.example/v%202/{accountId}/{parameters.cardId}.json?page%5Bsize%5D="
        "{parameters.pageSize}&page-size={parameters.pageSize2}&api-version=%7BtenantId%7D"
    )
    assert source.settings["headers"] == {
        "X-Brand": "{parameters.xBrand}",
        "X-Fixed": "{parameters.xFixed}",
        "Cookie": "session={parameters.session}",
    }


def test_the_account_without_a_path_parameter(imported):
    parameters = [parameter("brand", "query"), parameter("customer_id", "query")]
    url = imported(path="/a", parameters=parameters).settings["url"]
    assert url.endswith("?brand={parameters.brand}&customer_id={accountId}")
    assert "If api_key is a credential" in imported(parameters=[parameter("api_key", "query")]).text
    assert "No parameter looks like an account" in imported(path="/a").text


def test_a_post_gets_a_body(imported):
    query = {**record(accountIds=list_of(TEXT), note=TEXT), "required": ["accountIds"]}
    body = record(query=query, limit={**INTEGER, "default": 5}, on=TEXT, id={"readOnly": True})
    body = content({**body, "required": ["query", "limit", "on", "id"]})
    source = imported(path="/search", method="post", requestBody={"required": True, **body})
    assert source.settings["method"] == "POST"
    sent = source.source.request.payload({"accountId": 7, "parameters.on": "x"}, {})["body"]
    assert sent == {"query": {"accountIds": ["7"]}, "limit": 5, "on": "x"}


@pytest.mark.parametrize(
    ("server", "given", "base"),
    [
        (
            {"url": "https://{r}.example/", "variables": {"r": {"default": "eu"}}},
            None,
            "eu.example",
        ),
        ({"url": "/v2"}, "https://mine.example", "mine.example/v2"),
        ({"url": "/v2"}, "https://mine.example/v2/", "mine.example/v2"),
        ({"url": "https://api.example/v1"}, "https://mine.example", "mine.example"),
    ],
)
def test_servers(imported, server, given, base):
    assert (
        imported(servers=[server], url=given).settings["url"] == f"https://{base}/a/{{accountId}}"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "delete"}, "GET or POST"),
        ({"operationId": "its"}, 'Did you mean "its"'),
        ({"servers": [{"url": "/v2"}]}, "Add --url"),
        ({"servers": [{"url": "https://api.example/{tenantId}"}]}, "Add --url"),
        ({"url": "api.example"}, "--url must be"),
        ({"name": "loyalty"}, "capitals"),
        ({"name": "C_DS"}, "differ only by"),
        ({"responses": {"200": content(TEXT, "text/csv")}}, "answers with text/csv"),
        ({"responses": {"204": {}}}, "no content"),
        ({"parameters": [{"$ref": "//elsewhere.example/p.json"}]}, "is not followed"),
        ({"parameters": [{"$ref": "#/paths/~1a~1%7Bid%7D/get/parameters/0"}]}, "back to itself"),
        (
            {"method": "post", "requestBody": {"required": True, **content(TEXT, "text/xml")}},
            "needs a body of text/xml",
        ),
        ({"root": {"openapi": None}}, "add --sample"),
    ],
)
def test_refusals(imported, options, message):
    with pytest.raises(SetupError, match=message):
        imported(**options)


def test_swagger_in_yaml_with_other_files(from_text, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/path.yaml").write_text("""
parameters:
  - {name: since, in: query, required: true, type: string, default: 2026-01-15}
  - {name: code, in: query, required: true, type: string, enum: [0012]}
get:
  responses:
    200: {$ref: "#/x-answer"}
x-answer: {schema: {$ref: "../api.yaml#/definitions/a~1b%20c"}}
""")
    document = """
swagger: 2.0
host: api.example:8443
basePath: /v1/
schemes: [http, https]
paths:
  /a/{id}: {$ref: parts/path.yaml}
x-shared: &shared {on: {type: boolean}}
definitions:
  a/b c:
    properties: {<<: *shared, no: {enum: [yes, no]}, 404: {type: string}, null: {type: string}}
"""
    source = from_text(document, "get /a/{id}")
    url = "https://api.example:8443/v1/a/{accountId}?since=2026-01-15&code=0012"
    assert source.settings["url"] == url
    assert source.fields == {"on": "Boolean", "no": "String", "_404": "String", "null": "String"}


def test_credentials_work_once_uncommented_and_text_stays_in_its_comment(imported, tmp_path):
    schemes = {
        "key": {"type": "apiKey", "in": "header", "name": "X-Key"},
        "login": {"type": "oauth2", "flows": {"clientCredentials": {"tokenUrl": "/token"}}},
    }
    source = imported(
        root={"components": {"securitySchemes": schemes}},
        security=[{"key": [], "login": ["read"]}],
        parameters=[parameter("X-Key", "header"), parameter("X-Brand", "header")],
        summary="a\n    proxy: http://p.example\x85    method: POST\u2028\x1b",
    )
    assert list(source.settings) == ["url", "headers", "select", "fields"]
    before, after = source.text.split("uncomment:")
    filled = Imported(before + after.replace("# ", ""), tmp_path).settings
    assert filled["headers"] == {"X-Brand": "{parameters.xBrand}", "X-Key": "FILL_IN"}
    assert filled["auth"]["oauth2"]["tokenUrl"] == "https://api.example/token"


def test_a_sample(sampled):
    rows = [{"a": 1, "b": None, "c": 1}, None, {"a": 1.5, "b": "0012", "c": "x", "d": 2**70}]
    answer = {"rows": rows, "none": None, "empty": {}, "list": [], "byId": {"17": True}}
    source = sampled(answer)
    assert source.fields == {
        "rows": [{"a": "Decimal", "b": "String", "c": "JSON", "d": "BigInt"}],
        "none": "JSON",
        "empty": "JSON",
        "list": ["JSON"],
        "byId": "JSON",
    }
    assert source.read(answer)["rows"][1:] == rows[1:]
    assert sampled([]).read([]) == {"items": []}
    assert sampled({}).fields == sampled(None).fields == {"value": "JSON"}


def test_a_built_in_source_gets_a_guessed_select(sampled, imported):
    answer = {"results": [{"id": 7, "address": {"country": "GB"}, "tags": [{"name": "vip"}]}]}
    source = sampled(answer, "CDS")
    assert source.fields is None
    assert source.read(answer) == {"accountId": 7, "countryCode": "GB", "initiatives": ["vip"]}
    assert source.read({"results": []}) is None
    assert "Nothing was found for localeCode" in source.text
    source = imported(record(key=TEXT, variant=TEXT), path="/{flagKey}/{user}", name="EXPERIMENT")
    assert source.settings["url"] == "https://api.example/{experimentId}/{accountId}"
    assert source.read({"key": "k", "variant": "b"}) == {"id": "k", "variant": "b"}
