"""Refuses an Avro value that would be too large or too deep, before fastavro builds it.

Ten bytes can declare a list of a trillion nulls, and a schema that refers to itself can nest until
the process crashes. fastavro has no limit for either.
"""

from collections.abc import Mapping
from typing import Any

from domain.errors import InvalidInput, TooLarge

_MAX_DEPTH = 200
# Under a plain schema, a value of this size cannot ask for much, so it is not walked.
_SMALL_VALUE_BYTES = 8192
_FIXED_WIDTHS = {"null": 0, "boolean": 1, "float": 4, "double": 8}


class Bounds:
    """The limits on values of one parsed schema. `named` holds the types that it names."""

    def __init__(self, schema: Any, named: Mapping[str, Any], max_json_bytes: int) -> None:
        self._schema = schema
        self._named = named
        self._max_json_bytes = max_json_bytes
        self._is_plain_by_name: dict[str, bool] = {}
        self._has_plain_schema = self._is_plain(schema)

    def check(self, data: bytes) -> None:
        if len(data) > _SMALL_VALUE_BYTES or not self._has_plain_schema:
            _Walk(data, self._named, self._max_json_bytes).skip(self._schema, depth=0)

    def _is_plain(self, schema: Any) -> bool:
        """Whether it never holds itself, and each of its values takes at least one byte."""
        if isinstance(schema, list):
            return all(branch == "null" or self._is_plain(branch) for branch in schema)
        if isinstance(schema, str):
            return (
                self._is_plain(self._named[schema]) if schema in self._named else schema != "null"
            )
        match schema["type"]:
            case "record" | "error":
                name = schema["name"]
                if name not in self._is_plain_by_name:
                    # This answer stands while the fields are checked, for any that leads back here.
                    self._is_plain_by_name[name] = False
                    types = [field["type"] for field in schema["fields"]]
                    self._is_plain_by_name[name] = bool(types) and all(map(self._is_plain, types))
                return self._is_plain_by_name[name]
            case "array":
                return self._is_plain(schema["items"])
            case "map":
                return self._is_plain(schema["values"])
            case "fixed":
                return bool(schema["size"])
            case other:
                return self._is_plain(other)


class _Walk:
    """Steps over one encoded value, and counts the least that its JSON text would take."""

    def __init__(self, data: bytes, named: Mapping[str, Any], max_json_bytes: int) -> None:
        self._data = data
        self._named = named
        self._position = 0
        self._bytes_left = max_json_bytes

    def skip(self, schema: Any, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise InvalidInput("The event is nested too deeply")
        if isinstance(schema, list):
            schema = schema[self._count()]
        if isinstance(schema, str):
            schema = self._named.get(schema) or {"type": schema}
        self._spend(2)
        match kind := schema["type"]:
            case "record" | "error":
                for field in schema["fields"]:
                    self._spend(len(field["name"]))
                    self.skip(field["type"], depth + 1)
            case "array" | "map":
                self._skip_blocks(schema, depth)
            case "string" | "bytes":
                self._skip_text()
            case "fixed":
                self._position += schema["size"]
            case "int" | "long" | "enum":
                self._long()
            case _ if kind in _FIXED_WIDTHS:
                self._position += _FIXED_WIDTHS[kind]
            case _:
                self.skip(kind, depth + 1)

    def _skip_blocks(self, schema: dict[str, Any], depth: int) -> None:
        is_map = schema["type"] == "map"
        while count := self._long():
            if count < 0:
                self._long()  # A negative count is followed by the block's size.
            for _ in range(abs(count)):
                if is_map:
                    self._skip_text()
                self.skip(schema["values" if is_map else "items"], depth + 1)

    def _skip_text(self) -> None:
        length = self._count()
        self._position += length

    def _count(self) -> int:
        if (count := self._long()) < 0:
            raise ValueError("A length or an index is negative")
        return count

    def _long(self) -> int:
        """Seven bits to a byte, lowest first, with the sign in the very lowest."""
        number = 0
        for shift in range(0, 70, 7):
            byte = self._data[self._position]
            self._position += 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return (number >> 1) ^ -(number & 1)
        raise ValueError("A number is too long")

    def _spend(self, json_bytes: int) -> None:
        self._bytes_left -= json_bytes
        if self._bytes_left < 0:
            raise TooLarge
