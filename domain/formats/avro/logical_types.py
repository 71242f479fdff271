"""Makes fastavro give each value in the form that loses nothing as JSON.

It lets a program register readers for logical types of its own. The schema is rewritten to name
ours, so the readers that other code in the process gets from fastavro stay as they are.
"""

import math
import struct
import uuid
from decimal import Decimal
from typing import Any

from fastavro.read import LOGICAL_READERS

from domain.formats.binary_values import bytes_as_text, decimal_from_bytes

_FLOAT = struct.Struct("<f")
_MAX_FLOAT_DIGITS = 9


def _shortest_float(value: float, *_: object) -> Decimal | None:
    """A 32-bit 99.99 reads as 99.98999786, and the writer meant the shortest number that fits."""
    if not math.isfinite(value):
        return None
    for digits in range(1, _MAX_FLOAT_DIGITS):
        text = f"{value:.{digits}g}"
        if abs(value) < 3e38 and _FLOAT.pack(float(text)) == _FLOAT.pack(value):
            return Decimal(text)
    return Decimal(f"{value:.{_MAX_FLOAT_DIGITS}g}")


def _decimal(data: bytes, schema: Any, *_: object) -> Decimal:
    return decimal_from_bytes(data, int(schema.get("scale", 0)))


def _text(data: bytes, *_: object) -> str:
    return bytes_as_text(data)


def _uuid(data: bytes, *_: object) -> str:
    return str(uuid.UUID(bytes=data))


LOGICAL_READERS.update(
    {
        "float-crossdock-float": _shortest_float,
        "bytes-crossdock-decimal": _decimal,
        "fixed-crossdock-decimal": _decimal,
        "bytes-crossdock-text": _text,
        "fixed-crossdock-text": _text,
        "fixed-crossdock-uuid": _uuid,
    }
)


def with_our_logical_types(schema: Any) -> Any:
    if isinstance(schema, list):
        return [with_our_logical_types(branch) for branch in schema]
    if isinstance(schema, str):
        return with_our_logical_types({"type": schema}) if schema in ("float", "bytes") else schema
    schema = dict(schema)
    logical_type = schema.get("logicalType")
    match schema["type"]:
        case "record" | "error":
            # A default is never needed for reading, and some writers give invalid ones.
            schema["fields"] = [
                {"name": field["name"], "type": with_our_logical_types(field["type"])}
                for field in schema["fields"]
            ]
        case "array":
            schema["items"] = with_our_logical_types(schema["items"])
        case "map":
            schema["values"] = with_our_logical_types(schema["values"])
        case "float":
            schema["logicalType"] = "crossdock-float"
        case "string":
            # A UUID is wanted as its text, and an empty one must not fail the whole value.
            schema.pop("logicalType", None)
        case "fixed" if logical_type == "uuid" and schema["size"] == 16:
            schema["logicalType"] = "crossdock-uuid"
        case "bytes" | "fixed":
            schema["logicalType"] = (
                "crossdock-decimal" if logical_type == "decimal" else "crossdock-text"
            )
        case dict() | list():
            return with_our_logical_types(schema["type"])
    return schema
