"""What a report is made of. Its routes, contract, GraphQL type and paging all follow from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from domain.errors import InvalidInput
from domain.paging import Key, decimal_key, text_key

Row = Sequence[Any]  # like a named tuple, it also has each field as an attribute


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    kind: type
    description: str
    nullable: bool = False

    @property
    def or_null(self) -> Self:
        return replace(self, nullable=True)


@dataclass(frozen=True)
class Report:
    """In a row, a Decimal field is the number's exact text: nothing here computes with it."""

    slug: str
    description: str
    key: tuple[Field, ...]
    values: tuple[Field, ...]
    paged_by_default: bool = False
    is_live: bool = False  # it reads a view that an operator may point at changing tables

    @property
    def name(self) -> str:
        return self.slug.replace("-", "_")

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.key + self.values

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)

    @cached_property
    def key_readers(self) -> dict[str, Callable[[str], Any]]:
        return {f.name: decimal_key if f.kind is Decimal else text_key for f in self.key}

    @property
    def cursor_parameters(self) -> list[str]:
        return ["after"] if len(self.key) == 1 else [f"after_{field.name}" for field in self.key]

    def cursor_after(self, row: Row) -> dict[str, str]:
        return dict(zip(self.cursor_parameters, row, strict=False))

    def key_from(self, parameters: Mapping[str, str]) -> Key | None:
        names = self.cursor_parameters
        if foreign := [n for n in parameters if n.partition("_")[0] == "after" and n not in names]:
            raise InvalidInput(f"This report's cursor is {' and '.join(names)}, not {foreign[0]}")
        if not any(name in parameters for name in names):
            return None
        key = []
        for name, read in zip(names, self.key_readers.values(), strict=True):
            if name not in parameters:
                raise InvalidInput(f"{name} is missing: the cursor is {' and '.join(names)}")
            try:
                key.append(read(parameters[name]))
            except (ValueError, ArithmeticError):
                raise InvalidInput(f"{name} is not a value that this report could hold") from None
        return tuple(key)
