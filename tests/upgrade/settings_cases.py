"""Derives, from a release's settings schema, files and variables that set each of its keys."""

import json
import re
from dataclasses import dataclass, field

from tests.support.access import key
from tests.upgrade.compare.json_schemas import Schema

_DATABASE = "postgresql://crossdock@db.example/crossdock"
_PROVIDER = "https://provider.example/{accountId}"
# Values for the keys whose schema does not say enough to make one up, by the end of the key.
# The settings are only loaded, so none of these addresses is contacted.
SAMPLES = {
    "database.url": _DATABASE,
    "database.directUrl": _DATABASE,
    "export.source.url": _DATABASE,
    "export.destination": "s3://bucket/prefix",
    "auth.apiKeys": [key("dashboard", ["fetch", "health:read"], ["acme"]), key("operator")],
    "cors.origins": ["https://app.example"],
    ".url": _PROVIDER,
    "Url": "https://service.example/path",
    ".headers": {"X-Api-Key": "sample"},
}
# Keys that are accepted only together with another.
COMPANIONS = {
    "database.directUrl": {"url": _DATABASE},
    "export.source.url": {"query": "SELECT 1"},
}
# These also work under a short name, as a variable or at the top of the file.
SHORT_NAMES = {
    "decisions.cardIdentifierMode": "CARD_IDENTIFIER_MODE",
    "decisions.enableHttpIngestion": "ENABLE_HTTP_INGESTION",
    "decisions.enableRawPayload": "ENABLE_RAW_PAYLOAD",
    "decisions.rawPayloadAllowlist": "RAW_PAYLOAD_ALLOWLIST",
}


@dataclass
class Case:
    """One way to give a key a value: the content of a settings file, and variables beside it."""

    key: str
    way: str
    value: object
    file: dict
    variables: dict = field(default_factory=dict)


def settings_cases(document):
    """Cases for every section's defaults, and for every key with several values in every way."""
    return list(_section_cases(Schema([document], document), [], lambda section: section))


def _section_cases(schema, path, file_with):
    """`file_with(section)` is the least settings file that has `section` at `path`."""
    children = {suffix.removeprefix("."): child for suffix, child in schema.children().items()}
    required = {
        name: _values(".".join([*path, name]), children[name])[0] for name in schema.required
    }
    yield Case(".".join(path), "defaults", required, file_with(required))
    if path:
        variables = {_variable(path, "_"): json.dumps(required)}
        yield Case(".".join(path), "section variable", required, file_with({}), variables)

    for name, child in children.items():
        siblings = required | COMPANIONS.get(".".join([*path, name]), {})

        def file_with_child(value, name=name, siblings=siblings):
            return file_with(siblings | {name: value})

        if child.values("properties"):
            yield from _section_cases(child, [*path, name], file_with_child)
        else:
            yield from _key_cases(child, [*path, name], file_with_child, file_with(siblings))


def _key_cases(schema, path, file_with, file_without):
    dotted = ".".join(path)
    variables = [_variable(path, "_"), _variable(path, "__")]
    if dotted in SHORT_NAMES:
        variables.append(SHORT_NAMES[dotted])
    for value in _values(dotted, schema):
        yield Case(dotted, "file", value, file_with(value))
        if dotted in SHORT_NAMES:
            yield Case(dotted, "short name in the file", value, {SHORT_NAMES[dotted]: value})
        text = value if isinstance(value, str) else json.dumps(value)
        for variable in variables:
            yield Case(dotted, variable, value, file_without, {variable: text})


def _variable(path, separator):
    words = (re.sub("(?<=[a-z])(?=[A-Z])", "_", name).upper() for name in path)
    return "CROSSDOCK_" + separator.join(words)


def _values(dotted, schema):
    """Values to try. At least one is not the default, so a key that is ignored is noticed."""
    unset = [None] if "null" in schema.types else []
    for ending, sample in SAMPLES.items():
        if dotted.endswith(ending):
            return [sample, *unset]
    if schema.enum:
        return [*schema.enum, *unset]
    if "boolean" in schema.types:
        return [True, False, *unset]
    if schema.types & {"integer", "number"}:
        default = next(iter(schema.values("default")), None) or 1
        other = default + 1 if "integer" in schema.types else default * 0.75
        return [other, *schema.values("minimum"), *schema.values("maximum"), *unset]
    return [["sample"] if "array" in schema.types else "sample", *unset]
