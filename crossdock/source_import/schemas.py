"""Gathers what a JSON Schema says about one value, through `$ref`, `allOf` and "this or null"."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from crossdock.source_import.document import BrokenReference, Document
from crossdock.source_import.files import as_list, as_mapping

_SCALAR_KINDS = {"string", "integer", "number", "boolean"}
_KINDS = {bool: "boolean", int: "integer", Decimal: "number", float: "number", str: "string"}
# Each of these keywords lets an object have keys that `properties` does not name.
_MORE_KEYS = (
    "additionalProperties",
    "unevaluatedProperties",
    "patternProperties",
    "dependentSchemas",
    "then",
    "else",
)
# OpenAPI 3.0 has no null type, so generators write "or null" as one of these branches.
_OR_NULL = ({"nullable": True}, {"type": "object", "nullable": True})
_MAX_NESTED_UNIONS = 4


def kind_of(value: object) -> str:
    """The JSON Schema type of a value."""
    if isinstance(value, dict | list):
        return "object" if isinstance(value, dict) else "array"
    return _KINDS.get(type(value), "null")


def common_kind(kinds: set[str]) -> str | None:
    kinds = kinds - {"null"}
    if kinds == {"integer", "number"}:
        return "number"
    return next(iter(kinds)) if len(kinds) == 1 else None


@dataclass
class Schema:
    """Every schema that applies to one value. Where its `parts` disagree, the looser one wins."""

    parts: list[dict[str, Any]] = field(default_factory=list)
    # The branches of a true union, which no one type can hold.
    alternatives: list[object] = field(default_factory=list)
    broken: list[BrokenReference] = field(default_factory=list)

    def each(self, keyword: str) -> list[Any]:
        return [part[keyword] for part in self.parts if keyword in part]

    @property
    def kinds(self) -> set[str]:
        return {kind for part in self.parts for kind in _kinds_of(part)}

    @property
    def kind(self) -> str | None:
        return common_kind(self.kinds)

    @property
    def format(self) -> str | None:
        typed = [part for part in self.parts if "format" in part or _kinds_of(part) - {"null"}]
        formats = {str(part.get("format")) for part in typed}
        return formats.pop() if len(formats) == 1 else None

    @property
    def properties(self) -> dict[str, list[object]]:
        merged: dict[str, list[object]] = {}
        for properties in self.each("properties"):
            for name, schema in as_mapping(properties).items():
                merged.setdefault(name, []).append(schema)
        return merged

    @property
    def required(self) -> list[str]:
        names = (name for names in self.each("required") for name in as_list(names))
        return list(dict.fromkeys(map(str, names)))

    @property
    def items(self) -> list[object]:
        """The schemas of a list's items; none for a tuple, whose items differ."""
        is_tuple = self.each("prefixItems") or any(map(as_list, self.each("items")))
        return [] if is_tuple else self.each("items")

    @property
    def allowed_values(self) -> list[object]:
        values = [*self.each("const"), *(v for each in self.each("enum") for v in as_list(each))]
        return [value for value in values if value is not None]

    @property
    def examples(self) -> list[object]:
        return [
            *self.each("example"),
            *(v for each in self.each("examples") for v in as_list(each)),
        ]

    @property
    def allows_more_keys(self) -> bool:
        allowed = (value for keyword in _MORE_KEYS for value in self.each(keyword))
        return bool(self.alternatives or self.broken) or any(v is not False for v in allowed)


def _kinds_of(part: dict[str, Any]) -> set[str]:
    if declared := part.get("type"):
        return {str(kind or "null").lower() for kind in as_list(declared) or [declared]}
    if "properties" in part or "additionalProperties" in part:
        return {"object"}
    if "items" in part or "prefixItems" in part:
        return {"array"}
    return set(map(kind_of, [part["const"]] if "const" in part else as_list(part.get("enum"))))


def gather(document: Document, schemas: list[object], unions_entered: int = 0) -> Schema:
    gathered, seen = Schema(), set()
    pending = schemas[::-1]
    while pending:
        part = pending.pop()
        if not isinstance(part, dict) or id(part) in seen:
            continue
        seen.add(id(part))
        gathered.parts.append(part)
        inner = list(as_list(part.get("allOf")))
        if isinstance(part.get("$ref"), str):
            try:
                inner.insert(0, document.target(part["$ref"]))
            except BrokenReference as error:
                gathered.broken.append(error)
        for branches in (as_list(part.get("oneOf")), as_list(part.get("anyOf"))):
            mergeable = _mergeable_branches(document, branches, unions_entered)
            if mergeable is None:
                gathered.alternatives += branches
            inner += mergeable or []
        pending += inner[::-1]
    return gathered


def _mergeable_branches(
    document: Document, branches: list[object], unions_entered: int
) -> list[object] | None:
    """The branches that can be read as if they were `allOf`, or None for a true union."""
    if branches and unions_entered == _MAX_NESTED_UNIONS:
        return None
    kept: list[tuple[object, Schema]] = []
    for branch in branches:
        if len(branches) > 1 and branch in _OR_NULL:
            continue
        schema = gather(document, [branch], unions_entered + 1)
        if schema.kinds != {"null"} or schema.alternatives or schema.broken:
            kept.append((branch, schema))
        if len(kept) > 1 and (schema.alternatives or schema.kinds & {"object", "array"}):
            return None
    if len(kept) > 1:
        if any(schema.alternatives or schema.broken for _, schema in kept):
            return None
        if not any(schema.kinds for _, schema in kept):
            return []  # They only constrain the value, as in "either of these keys is required".
        if not all(schema.kind in _SCALAR_KINDS for _, schema in kept):
            return None
    return [branch for branch, _ in kept]
