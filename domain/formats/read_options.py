"""What a user may say about how to read a file, by flag, layout file or query parameter."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, get_args

from domain.errors import InvalidInput

DecimalMark = Literal["dot", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]

_COLUMN_PREFIX = "column."
# The attribute for each option that has one value, by its name in a query and in a layout file.
_ATTRIBUTES = {
    "sheet": "sheet",
    "dates": "dates",
    "decimal": "decimal",
    "encoding": "encoding",
    "headerRow": "header_row",
    "lastRow": "last_row",
}
SINGLE_OPTIONS = tuple(_ATTRIBUTES)
# Python counts these among its text encodings, but no file is saved in them.
_NOT_FOR_FILES = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined")


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Every option is None or empty unless the user gave it. Bad values raise InvalidInput."""

    # The header that holds a column, by the column's name. `#3` stands for the third column.
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    # The charset of an upload's Content-Type. Clients often send a default there, so unlike
    # `encoding` it gives way to what the file's own bytes show.
    charset: str | None = None
    # 0 says that the file has no header.
    header_row: int | None = None
    last_row: int | None = None
    # The headers of other columns to carry along as text.
    keep: tuple[str, ...] = ()
    keep_all: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, *get_args(DecimalMark)):
            raise InvalidInput("decimal must be dot or comma")
        if self.dates not in (None, *get_args(DateOrder)):
            raise InvalidInput("dates must be dmy, mdy or ymd")
        if self.encoding is not None and not is_file_encoding(self.encoding):
            raise InvalidInput(
                f"encoding {self.encoding[:40]!r} is unknown; give a name such as cp1252 or cp932"
            )
        for name, header in self.columns.items():
            if not header.strip():
                raise InvalidInput(f"The column {name[:40]!r} is given an empty header")

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, str], charset: str | None = None) -> Self:
        """Read an upload's query parameters. Those that are not options are left alone."""
        given: dict[str, Any] = {
            attribute: _row_number(name, parameters[name])
            if name.endswith("Row")
            else parameters[name]
            for name, attribute in _ATTRIBUTES.items()
            if name in parameters
        }
        columns = {
            name.removeprefix(_COLUMN_PREFIX): header
            for name, header in parameters.items()
            if name.startswith(_COLUMN_PREFIX)
        }
        is_known = charset is not None and is_file_encoding(charset)
        return cls(columns=columns, charset=charset if is_known else None, **given)

    def as_parameters(self) -> dict[str, str]:
        """The query parameters that give an upload these options."""
        parameters = {f"{_COLUMN_PREFIX}{name}": header for name, header in self.columns.items()}
        for name, attribute in _ATTRIBUTES.items():
            if (value := getattr(self, attribute)) is not None:
                parameters[name] = str(value)
        return parameters

    def overridden_by(self, other: Self) -> Self:
        given = {
            attribute: value
            for attribute in _ATTRIBUTES.values()
            if (value := getattr(other, attribute)) is not None
        }
        return replace(
            self,
            columns={**self.columns, **other.columns},
            keep=self.keep + other.keep,
            keep_all=self.keep_all or other.keep_all,
            **given,
        )

    def check_column_names(self, names: Iterable[str]) -> None:
        """Refuse a header that is given for a column which the table does not have."""
        known = list(names)
        for name in self.columns:
            if name not in known:
                raise InvalidInput(
                    f"No column is called {name[:40]!r}. The columns are: {', '.join(known)}"
                )


def is_file_encoding(name: str) -> bool:
    try:
        "a".encode(name)  # This also fails for a codec such as base64, which does not give text.
        return codecs.lookup(name).name not in _NOT_FOR_FILES
    except (LookupError, ValueError):
        return False


def _row_number(name: str, text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InvalidInput(f"{name} must be a row's number")
    return int(text)
