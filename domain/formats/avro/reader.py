"""Decodes values of one schema. No message repeats any of a value."""

import io
import json
from collections.abc import Sequence
from typing import Any

import fastavro

from domain.errors import GatewayError, InvalidInput
from domain.formats.avro.bounds import Bounds
from domain.formats.avro.logical_types import with_our_logical_types
from domain.formats.json import encode_json

_MISMATCH = "The event is not Avro of the schema that it names"


class AvroReader:
    """Turns values that were written with one schema into JSON text."""

    def __init__(self, schema: str, references: Sequence[str], max_json_bytes: int) -> None:
        named: dict[str, Any] = {}
        try:
            for reference in references:
                fastavro.parse_schema(with_our_logical_types(json.loads(reference)), named)
            # A record of one field is encoded just as that field is. With it, a schema that is a
            # union of referenced types also carries their definitions.
            field = {"name": "value", "type": with_our_logical_types(json.loads(schema))}
            holder = {"type": "record", "name": "crossdock.Holder", "fields": [field]}
            self._schema = fastavro.parse_schema(holder, named)
            self._bounds = Bounds(self._schema, named, max_json_bytes)
        except Exception as error:  # fastavro has no one type of error for a bad schema.
            raise InvalidInput(f"it is not valid Avro ({type(error).__name__})") from None

    def as_json(self, data: bytes) -> bytes:
        stream = io.BytesIO(data)
        try:
            self._bounds.check(data)
            holder: Any = fastavro.schemaless_reader(stream, self._schema)
            text = encode_json(holder["value"])
        except GatewayError:
            raise
        except Exception:
            raise InvalidInput(_MISMATCH) from None
        if stream.tell() != len(data):
            raise InvalidInput(_MISMATCH)
        return text
