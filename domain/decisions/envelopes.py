"""Takes an event out of a structured CloudEvent, or out of Kafka Connect's envelope."""

import base64
from decimal import Decimal
from typing import Any, NamedTuple

from domain.errors import InvalidInput
from domain.formats.binary_values import bytes_as_text, decimal_from_bytes
from domain.formats.json import decode_json

# A CloudEvent that went through Kafka Connect has two.
_MAX_ENVELOPES = 3
_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"


class Envelope(NamedTuple):
    """One opened envelope. Its content has been decoded, so that it can be scanned."""

    # Everything but the content.
    outside: dict[str, Any]
    content: object


def open_envelopes(document: object) -> list[Envelope]:
    """The envelopes around an event, from the outermost. The last one's content is the event."""
    envelopes: list[Envelope] = []
    while len(envelopes) < _MAX_ENVELOPES and (envelope := _opened(document)):
        envelopes.append(envelope)
        document = envelope.content
    return envelopes


def _opened(document: object) -> Envelope | None:
    if not isinstance(document, dict) or "transaction" in document:
        return None
    outside = dict(document)
    if "specversion" in document and document.get("data_base64") is not None:
        data = _from_base64(outside.pop("data_base64"), "data_base64")
        return Envelope(outside, decode_json(data, "data_base64"))
    if "specversion" in document and "data" in document:
        return Envelope(outside, _parsed_if_text(outside.pop("data"), "data"))
    if "schema" in document and "payload" in document:
        try:
            content = _with_connect_types(outside.pop("payload"), document["schema"])
        except RecursionError:
            raise InvalidInput("The event is nested too deeply") from None
        return Envelope(outside, _parsed_if_text(content, "payload"))
    return None


def _parsed_if_text(content: object, field: str) -> object:
    return decode_json(content.encode(), field) if isinstance(content, str) else content


def _with_connect_types(value: object, schema: object) -> object:
    """Connect writes bytes and decimals in base64, and only its schema says where."""
    if not isinstance(schema, dict):
        return value
    if isinstance(value, dict):
        listed = schema.get("fields")
        fields = {
            str(field.get("field")): field
            for field in (listed if isinstance(listed, list) else ())
            if isinstance(field, dict)
        }
        return {
            name: _with_connect_types(inner, fields.get(name, schema.get("values")))
            for name, inner in value.items()
        }
    if isinstance(value, list):
        return [_with_connect_types(inner, schema.get("items")) for inner in value]
    if isinstance(value, str) and schema.get("type") == "bytes":
        data = _from_base64(value, "A field of bytes")
        if schema.get("name") == _CONNECT_DECIMAL:
            return _connect_decimal(data, schema.get("parameters"))
        return bytes_as_text(data)
    return value


def _connect_decimal(data: bytes, parameters: object) -> Decimal:
    scale = str(parameters.get("scale")) if isinstance(parameters, dict) else ""
    if not (scale.isascii() and scale.isdigit() and len(scale) < 4):
        raise InvalidInput("A decimal field has no scale in the envelope's schema")
    return decimal_from_bytes(data, int(scale))


def _from_base64(text: object, what: str) -> bytes:
    try:
        return base64.b64decode(str(text), validate=True)
    except ValueError:
        raise InvalidInput(f"{what} is not base64") from None
