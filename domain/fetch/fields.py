"""The types of a source's fields, as `fields` in the settings declares them."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import msgspec

MAX_DEPTH = 32
GRAPHQL_NAME = re.compile(r"(?!__)[A-Za-z_][A-Za-z0-9_]*")


class Scalar(StrEnum):
    STRING = "String"
    INT = "Int"
    BIG_INT = "BigInt"
    FLOAT = "Float"
    DECIMAL = "Decimal"
    BOOLEAN = "Boolean"
    DATE = "Date"
    DATE_TIME = "DateTime"
    JSON = "JSON"


@dataclass(frozen=True)
class ListType:
    item: "FieldType"
    allows_null_items: bool = True


@dataclass(frozen=True)
class Field:
    """`name` is what callers see. `attribute` is where a value holds it, since a name such as
    `class` or `from` cannot be a Python attribute."""

    name: str
    attribute: str
    type: "FieldType"


@dataclass(frozen=True)
class ObjectType:
    """`name` is the type's name in the GraphQL schema and in the OpenAPI contract."""

    name: str
    fields: tuple[Field, ...]

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    @cached_property
    def value_class(self) -> type[msgspec.Struct]:
        """The class of this type's values. An absent field is None, and is left out of JSON."""
        return msgspec.defstruct(
            self.name,
            [(field.attribute, Any, None) for field in self.fields],
            rename={field.attribute: field.name for field in self.fields},
            omit_defaults=True,
            frozen=True,
        )


FieldType = Scalar | ListType | ObjectType


class TypeNames:
    """Hands out names for types, none twice."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def take(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted}{number}"
        self._taken.add(name)
        return name


def parse_fields(declared: dict[Any, Any], name: str, names: TypeNames) -> ObjectType:
    """Raise ValueError, naming the field, if a declaration is wrong."""
    return _parse_object(declared, name, names, path=())


def _parse_object(
    declared: dict[Any, Any], name: str, names: TypeNames, path: tuple[str, ...]
) -> ObjectType:
    if not declared:
        raise ValueError(f"{'.'.join(path) or 'it'} must have a field. Use JSON for any object")
    name = names.take(name)
    fields = []
    for index, (key, inner) in enumerate(declared.items()):
        if not isinstance(key, str):
            raise ValueError(f"YAML read a field's name as {key!r}. Put the name in quotes")
        if not GRAPHQL_NAME.fullmatch(key):
            raise ValueError(
                f"{key!r} is not a name that GraphQL can hold. Use letters, digits and '_', and "
                "map the provider's name to it in `select`"
            )
        inner_type = _parse_type(inner, name + key[0].upper() + key[1:], names, (*path, key))
        fields.append(Field(key, f"field_{index}", inner_type))
    return ObjectType(name, tuple(fields))


def _parse_type(
    declared: object, name: str, names: TypeNames, path: tuple[str, ...], lists: int = 0
) -> FieldType:
    # A YAML anchor can make a declaration hold itself, so the depth is checked for lists too.
    if len(path) + lists > MAX_DEPTH:
        raise ValueError(f"{path[0]} is nested over {MAX_DEPTH} deep. Use JSON for the rest")
    if isinstance(declared, dict):
        return _parse_object(declared, name, names, path)
    if isinstance(declared, list) and len(declared) == 1:
        return ListType(_parse_type(declared[0], name, names, path, lists + 1))
    if isinstance(declared, str) and declared in list(Scalar):
        return Scalar(declared)
    raise ValueError(
        f"{'.'.join(path)} must be one of {', '.join(Scalar)}; a mapping of fields; or a list of "
        "one type, such as [String]"
    )


CUSTOMER_DATA = ObjectType(
    "CustomerData",
    (
        Field("accountId", "account_id", Scalar.BIG_INT),
        Field("localeCode", "locale_code", Scalar.STRING),
        Field("countryCode", "country_code", Scalar.STRING),
        Field("jurisdictionalCode", "jurisdictional_code", Scalar.STRING),
        Field("programme", "programme", Scalar.STRING),
        Field("initiatives", "initiatives", ListType(Scalar.STRING, allows_null_items=False)),
    ),
)
EXPERIMENT_DATA = ObjectType(
    "ExperimentData",
    (Field("id", "id", Scalar.STRING), Field("variant", "variant", Scalar.STRING)),
)
