"""Turns a JSON object into a value of a source's declared type."""

from collections.abc import Callable
from typing import Any

import msgspec

from domain.fetch.fields import FieldType, ListType, ObjectType, Scalar
from domain.fetch.scalars import CONVERTERS

_DESCRIPTIONS = {
    Scalar.INT: "an Int (32 bits)",
    Scalar.DATE: "a Date (such as 2026-01-15)",
    Scalar.DATE_TIME: "a DateTime (with an offset, such as 2026-01-15T10:30:00Z)",
    Scalar.JSON: "JSON of at most 100 levels",
}
# A value that already has this Python type needs no converting.
_READY_TYPES: dict[object, type] = {Scalar.STRING: str, Scalar.BIG_INT: int, Scalar.BOOLEAN: bool}


class FieldMismatch(Exception):
    """A value does not fit its field. It names the field, and never the value."""

    def __init__(self, problem: str, *path: str, fix: str | None = None) -> None:
        self.problem = problem
        self.fix = fix
        # The steps from the outermost object to the field, such as `.offers`, `[2]` and `.code`.
        self.path = list(path)

    def __str__(self) -> str:
        return f"its field {''.join(self.path).removeprefix('.')} {self.problem}"


class ObjectConverter:
    """Finds each declared field among an object's keys, and converts its value."""

    def __init__(self, declared: ObjectType) -> None:
        self._declared = declared
        self._converters = [
            (field.name, _READY_TYPES.get(field.type), _converter(field.type))
            for field in declared.fields
        ]
        self._names = frozenset(declared.by_name)
        self._loose_names = frozenset(map(_loose, declared.by_name))

    def knows_any_key(self, document: dict[str, Any]) -> bool:
        return not self._loose_names.isdisjoint(map(_loose, document))

    def convert(self, document: object) -> msgspec.Struct:
        if not isinstance(document, dict):
            raise FieldMismatch("is not an object")
        other_keys = None if self._names.issuperset(document) else self._other_keys(document)
        values = []
        try:
            for name, ready_type, convert in self._converters:
                value = document.get(name)
                if value is None and other_keys and name not in document:
                    value = _loose_match(name, document, other_keys)
                is_ready = value is None or type(value) is ready_type
                values.append(value if is_ready else convert(value))
        except FieldMismatch as mismatch:
            mismatch.path.insert(0, f".{name}")
            raise
        return self._declared.value_class(*values)

    def _other_keys(self, document: dict[str, Any]) -> dict[str, list[str]]:
        """The keys that no field has exactly, by their loose spelling."""
        others: dict[str, list[str]] = {}
        for key in document.keys() - self._names:
            others.setdefault(_loose(key), []).append(key)
        return others


def _loose_match(name: str, document: dict[str, Any], other_keys: dict[str, list[str]]) -> object:
    keys = other_keys.get(_loose(name), ())
    values = [document[key] for key in keys if document[key] is not None]
    if any(value != values[0] for value in values):
        raise FieldMismatch("fits several of the answer's keys", fix="Choose one with `select`")
    return values[0] if values else None


def _loose(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")


def _converter(declared: FieldType) -> Callable[[Any], object]:
    if isinstance(declared, ObjectType):
        return ObjectConverter(declared).convert
    if isinstance(declared, ListType):
        return _list_converter(declared)
    return _scalar_converter(declared)


def _list_converter(declared: ListType) -> Callable[[Any], object]:
    convert_item, ready_type = _converter(declared.item), _READY_TYPES.get(declared.item)

    def convert(items: object) -> list[object]:
        if not isinstance(items, list):
            raise FieldMismatch("is not a list")
        converted: list[object] = []
        try:
            for item in items:
                is_ready = type(item) is ready_type or (item is None and declared.allows_null_items)
                converted.append(item if is_ready else convert_item(item))
        except FieldMismatch as mismatch:
            mismatch.path.insert(0, f"[{len(converted)}]")
            raise
        return converted

    return convert


def _scalar_converter(declared: Scalar) -> Callable[[Any], object]:
    convert_scalar = CONVERTERS[declared]

    def convert(value: object) -> object:
        try:
            return convert_scalar(value)
        except ValueError:
            raise FieldMismatch(f"is not {_DESCRIPTIONS.get(declared, f'a {declared}')}") from None

    return convert
