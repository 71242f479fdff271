"""Works out an answer's types from its schema, from examples of it, or from both.

An example is evidence of what the provider really sends. So a key that only an example has
becomes a field, and a type that would refuse an example gives way to one that takes it.
"""

import re
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from crossdock.source_import.document import Document
from crossdock.source_import.schemas import Schema, common_kind, gather, kind_of
from domain.fetch.fields import MAX_DEPTH, Scalar
from domain.fetch.scalars import CONVERTERS

# Schemas that refer to each other, as Stripe's do, unfold into millions of fields.
MAX_FIELDS = 1500
MAX_WIDTH = 500
MAX_LEVELS = min(16, MAX_DEPTH - 1)
_SCALARS = {
    "string": Scalar.STRING,
    "integer": Scalar.BIG_INT,
    "number": Scalar.DECIMAL,
    "boolean": Scalar.BOOLEAN,
}
_FORMATS = {
    ("string", "date"): Scalar.DATE,
    ("string", "date-time"): Scalar.DATE_TIME,
    ("integer", "int32"): Scalar.INT,
    ("number", "float"): Scalar.FLOAT,
    ("number", "double"): Scalar.FLOAT,
}
# A number, a date or a UUID. An object with only such keys is a map, whose keys will change.
_DATA_KEY = re.compile(r"[0-9][0-9.:TZ -]*|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")


@dataclass
class Shape:
    """One value's type, under the provider's own names. It is an object if it has `properties`,
    a list if it has an `item`, and otherwise its `scalar`."""

    scalar: Scalar = Scalar.JSON
    item: "Shape | None" = None
    properties: dict[str, "Shape"] = field(default_factory=dict)
    allows_more_keys: bool = False


@dataclass
class _Place:
    """A place in the answer whose shape is still to be filled in, and what is known about it."""

    schemas: list[object]
    examples: list[Any]
    path: str = ""
    # One entry for each object or list around this place, which tells its schema from others.
    around: tuple[frozenset[int], ...] = ()
    shape: Shape = field(default_factory=Shape)


class ShapeFinder:
    """Fills in an answer level by level, so that the size limit falls on the deepest parts."""

    def __init__(self, document: Document | None, notes: list[str]) -> None:
        self._document = document
        self._notes = notes
        self._pending: deque[_Place] = deque()
        self._fields_left = MAX_FIELDS
        self._too_large: list[str] = []
        self._contradicted: list[str] = []

    def find(self, schemas: list[object], examples: list[object]) -> Shape:
        root = _Place(schemas, examples)
        self._pending.append(root)
        while self._pending:
            self._fill(self._pending.popleft())
        self._note("Too large or too deep to type, and so JSON", self._too_large)
        self._note("An example does not fit the schema, so the type is looser", self._contradicted)
        return root.shape

    def _note(self, text: str, paths: list[str]) -> None:
        if paths:
            shown = ", ".join(path.removeprefix(".") or "the answer" for path in paths[:3])
            more = f" and {len(paths) - 3} more" if paths[3:] else ""
            self._notes.append(f"{text}: {shown}{more}.")

    def _fill(self, place: _Place) -> None:
        schema = gather(self._document, place.schemas) if self._document else Schema()
        self._notes += [f"{error}. What it describes is JSON." for error in schema.broken]
        # YAML anchors can repeat one example millions of times, so each is taken once.
        examples = list({id(each): each for each in place.examples if each is not None}.values())
        kind = schema.kind if place.schemas else common_kind(set(map(kind_of, examples)))
        # Authors often give a list an example of one item, or an object one in prose.
        examples += [each for each in schema.examples if _is_same_structure(each, kind)]
        if kind is None or (kind == "array" and (schema.alternatives or schema.broken)):
            return
        if not all(_is_same_structure(each, kind) for each in examples):
            self._contradicted.append(place.path)
        elif kind in ("object", "array"):
            self._fill_container(place, schema, kind, examples)
        elif kind in _SCALARS:
            self._fill_scalar(place, schema, kind, examples)

    def _fill_scalar(self, place: _Place, schema: Schema, kind: str, examples: list[Any]) -> None:
        declared = _FORMATS.get((kind, schema.format or ""), _SCALARS[kind])
        values = [*examples, *schema.allowed_values]
        if declared is Scalar.INT:
            limits = [*schema.each("minimum"), *schema.each("maximum")]
            values += [limit for limit in limits if isinstance(limit, int | Decimal)]
        choices = [declared, _SCALARS[kind], *([Scalar.DECIMAL] if kind == "integer" else [])]
        place.shape.scalar = next((each for each in choices if _takes(each, values)), Scalar.JSON)
        if place.schemas and place.shape.scalar is not declared:
            self._contradicted.append(place.path)

    def _fill_container(
        self, place: _Place, schema: Schema, kind: str, examples: list[Any]
    ) -> None:
        identity = frozenset(map(id, [*schema.each("properties"), *schema.each("items")]))
        if identity and identity in place.around:
            return  # It holds itself.
        around = (*place.around, identity)
        if len(around) > MAX_LEVELS:
            self._too_large.append(place.path)
        elif kind == "object":
            self._fill_object(place, schema, examples, around)
        else:
            items = [item for example in examples for item in example]
            # The items of a list that the document leaves open can be anything, examples or not.
            schemas = schema.items or ([{}] if place.schemas else [])
            place.shape.item = self._later(_Place(schemas, items, f"{place.path}[]", around))

    def _fill_object(
        self, place: _Place, schema: Schema, examples: list[Any], around: tuple[frozenset[int], ...]
    ) -> None:
        declared = schema.properties
        shown = [key for example in examples for key in example]
        # OData gives every object this one property, even a free-form one.
        if place.schemas and declared.keys() <= {"@odata.type"}:
            return
        if not place.schemas and all(map(_DATA_KEY.fullmatch, shown)):
            return
        allows_more_keys = schema.allows_more_keys or self._has_subtypes(schema)
        keys = dict.fromkeys([*declared, *schema.required, *([] if allows_more_keys else shown)])
        if len(keys) > min(MAX_WIDTH, self._fields_left):
            self._too_large.append(place.path)
            return
        self._fields_left -= len(keys)
        place.shape.allows_more_keys = allows_more_keys
        for key in keys:
            values = [example[key] for example in examples if key in example]
            inner = _Place(declared.get(key, []), values, f"{place.path}.{key}", around)
            place.shape.properties[key] = self._later(inner)

    def _has_subtypes(self, schema: Schema) -> bool:
        """With a discriminator, an answer may be of a subtype that has more keys. A subtype
        inherits the discriminator too, so what counts is the schema that was named."""
        if self._document is None or not schema.each("discriminator"):
            return False
        named = next(part for part in schema.parts if not _only_points_elsewhere(part))
        return "discriminator" in named or self._document.is_extended(named)

    def _later(self, place: _Place) -> Shape:
        self._pending.append(place)
        return place.shape


def _only_points_elsewhere(part: dict[str, Any]) -> bool:
    joins_several = isinstance(part.get("allOf"), list) and len(part["allOf"]) > 1
    return not ("properties" in part or "discriminator" in part or joins_several)


def _is_same_structure(value: object, kind: str | None) -> bool:
    if kind in ("object", "array"):
        return kind_of(value) == kind
    return kind_of(value) in _SCALARS


def _takes(scalar: Scalar, values: list[Any]) -> bool:
    try:
        for value in values:
            CONVERTERS[scalar](value)
    except ValueError:
        return False
    return True
