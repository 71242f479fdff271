"""Converts one JSON value to a declared scalar type, if nothing is lost by that.

Each function raises ValueError for a value that does not fit. No message quotes the value.
"""

import math
import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from domain.fetch.fields import Scalar

# Written out, `1e999999999` would be a gigabyte of zeros.
_MAX_DIGITS = 400
_MAX_JSON_DEPTH = 100
# A leading zero is refused, because `0012` is a code whose zeros a number would lose.
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]{1,9})?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_DATE_TIME = re.compile(
    rf"(?P<time>{_DATE.pattern}[T ][0-9]{{2}}:[0-9]{{2}}(:[0-9]{{2}}(?P<fraction>\.[0-9]+)?)?)"
    r"(?P<offset>Z|[+-][0-9]{2}(:?[0-9]{2})?)"
)
_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}


def to_decimal(value: object) -> Decimal:
    is_numeral = isinstance(value, str) and _NUMBER.fullmatch(value)
    if isinstance(value, bool) or not (is_numeral or isinstance(value, int | float | Decimal)):
        raise ValueError
    number = Decimal(str(value))
    if not number.is_finite() or abs(number.adjusted()) > _MAX_DIGITS:
        raise ValueError
    return number


def to_big_int(value: object) -> int:
    if type(value) is int:
        return value
    number = to_decimal(value)
    if number != int(number):
        raise ValueError
    return int(number)


def to_int(value: object) -> int:
    number = to_big_int(value)
    if not -(2**31) <= number < 2**31:
        raise ValueError
    return number


def to_float(value: object) -> float:
    """A fraction is rounded, as a Float must be. A whole number has to come back the same."""
    exact = to_decimal(value)
    rounded = float(exact)
    is_whole = exact.as_tuple().exponent == 0
    loses_digits = is_whole and exact not in (Decimal(rounded), Decimal(repr(rounded)))
    if math.isinf(rounded) or (exact and not rounded) or loses_digits:
        raise ValueError
    return rounded


def to_string(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{to_decimal(value):f}"


def to_boolean(value: object) -> bool:
    if not isinstance(value, str | int) or str(value).lower() not in _BOOLEANS:
        raise ValueError
    return _BOOLEANS[str(value).lower()]


def to_date(value: object) -> date:
    if not (isinstance(value, str) and _DATE.fullmatch(value)):
        raise ValueError
    return date.fromisoformat(value)


def to_date_time(value: object) -> str:
    """The time in UTC. It is text, because a `datetime` would drop a provider's nanoseconds."""
    parts = _DATE_TIME.fullmatch(value.upper()) if isinstance(value, str) else None
    if parts is None:
        raise ValueError
    try:
        moment = datetime.fromisoformat(parts[0]).astimezone(UTC)
    except OverflowError:
        raise ValueError from None
    whole_seconds = moment.replace(tzinfo=None).isoformat(timespec="seconds")
    return f"{whole_seconds}{parts['fraction'] or ''}Z"


def to_json(value: object, depth: int = 0) -> object:
    """A copy whose exact numbers are plain Decimals, which is all that the encoder takes."""
    if depth > _MAX_JSON_DEPTH:
        raise ValueError
    if isinstance(value, dict):
        return {key: to_json(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, list):
        return [to_json(inner, depth + 1) for inner in value]
    return Decimal(value) if isinstance(value, Decimal) else value


CONVERTERS: dict[Scalar, Callable[[Any], object]] = {
    Scalar.STRING: to_string,
    Scalar.INT: to_int,
    Scalar.BIG_INT: to_big_int,
    Scalar.FLOAT: to_float,
    Scalar.DECIMAL: to_decimal,
    Scalar.BOOLEAN: to_boolean,
    Scalar.DATE: to_date,
    Scalar.DATE_TIME: to_date_time,
    Scalar.JSON: to_json,
}
