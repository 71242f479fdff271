import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NewType

import strawberry
from strawberry.types.scalar import ScalarDefinition

BigInt = NewType("BigInt", int)

_INTEGER = re.compile(r"-?[0-9]{1,40}")


def _parse_big_int(value: object) -> int:
    if type(value) is int or (isinstance(value, str) and _INTEGER.fullmatch(value)):
        return int(value)
    raise ValueError("BigInt takes an integer, or a string of digits")


def _parse_time(value: object) -> datetime:
    try:
        moment = datetime.fromisoformat(value)  # type: ignore[arg-type]
        if moment.tzinfo:
            return moment.astimezone(UTC)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("DateTime takes a time with an offset, such as 2026-01-15T10:30:00Z")


def _format_time(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


SCALARS: Mapping[object, ScalarDefinition] = {
    BigInt: strawberry.scalar(
        name="BigInt",
        description="A 64-bit integer. Send a number or a string; it comes back as a string, "
        "because JavaScript rounds numbers past 2^53.",
        serialize=str,
        parse_value=_parse_big_int,
    ),
    datetime: strawberry.scalar(
        name="DateTime",
        description="An RFC 3339 time. Send it with any offset; it comes back in UTC.",
        serialize=_format_time,
        parse_value=_parse_time,
    ),
}
