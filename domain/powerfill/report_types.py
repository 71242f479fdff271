"""What a report is made of. Its routes, contract, GraphQL type and paging all follow from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

from domain.errors import InvalidInput
from domain.paging import Key, decimal_key, text_key

# A row is like a named tuple: it has each field by position, and as an attribute.
Row = Sequence[Any]


@dataclass(frozen=True, slots=True)
class Field:
    """One column of a report."""

    name: str
    kind: type
    description: str
    nullable: bool = False

    @property
    def or_null(self) -> Self:
        """The same field, but nullable."""
        return replace(self, nullable=True)


class Totals(NamedTuple):
    """What a report's rows add up to."""

    loan_amount: Decimal = Decimal(0)
    weighted_average_rate: Decimal | None = None


@dataclass(frozen=True, eq=False)
class Report:
    """The declaration of one report.

    In its rows, a Decimal field holds the number's exact text, because nothing computes with it.
    """

    # Its name in URLs.
    slug: str
    description: str
    # The fields that identify a row. Rows are sorted and paged by them.
    key: tuple[Field, ...]
    values: tuple[Field, ...]
    # Whether REST gives one page, and not every row, when the request has no `limit`.
    paged_by_default: bool = False
    # Its rows can change after the run ends, because an operator may point its view at any table.
    is_live: bool = False
    # The columns that its totals are made from, if it has such.
    amount_column: str | None = None
    rate_column: str | None = None

    def field(self, name: str) -> Field:
        return self.fields[self.names.index(name)]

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
        """For each key field, the function that reads its value from a cursor's text."""
        return {
            field.name: decimal_key if field.kind is Decimal else text_key for field in self.key
        }

    @property
    def cursor_parameters(self) -> list[str]:
        """The names of the query parameters that make up a REST cursor."""
        return ["after"] if len(self.key) == 1 else [f"after_{field.name}" for field in self.key]

    def cursor_after(self, row: Row) -> dict[str, str]:
        """The query parameters for the page after this row. A row starts with its key."""
        return dict(zip(self.cursor_parameters, row, strict=False))

    def key_from(self, parameters: Mapping[str, str]) -> Key | None:
        """Read the key from a request's query parameters. Return None if they have no cursor."""
        names = self.cursor_parameters
        for given in parameters:
            if given.partition("_")[0] == "after" and given not in names:
                raise InvalidInput(f"This report's cursor is {' and '.join(names)}, not {given}")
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
