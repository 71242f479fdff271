"""Writes a column of values as the text of a PostgreSQL array, for a `::text::text[]` parameter.

The driver checks every element of a list in Python, which took a quarter of the consumer's time.
"""

from collections.abc import Sequence
from decimal import Decimal

from domain.formats.json import encode_json


def as_array_text(values: Sequence[str | int | Decimal | None]) -> str:
    text = encode_json(values).decode()
    # With no escapes in it, a JSON list differs from an array only in its brackets.
    inside = ",".join(map(_element, values)) if "\\" in text else text[1:-1]
    return f"{{{inside}}}"


def _element(value: str | int | Decimal | None) -> str:
    if value is None:
        return "null"
    escaped = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
