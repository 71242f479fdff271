"""Reads a time in the ways that serializers write one. No message repeats the value."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec

from domain.errors import InvalidInput

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Within these years, a count of seconds cannot be taken for one of milliseconds, and so on.
_SECONDS_IN_2001, _SECONDS_IN_2100 = 10**9, 4_102_444_800
_UNITS_IN_A_SECOND = (1, 10**3, 10**6, 10**9)
# Java adds the zone's name in brackets, and Go its abbreviation after the offset.
_ZONE_NAME = re.compile(r"\[([\w/+-]+)\]$|(?<=[+-][0-9]{4}) [A-Z]{2,5}$")
# A count in quotes, or in .NET's older form, whose offset does not change the moment.
_COUNT_AS_TEXT = re.compile(r"([0-9]{10,19})|/Date\(([0-9]{13})(?:[+-][0-9]{4})?\)/")
_HAS_TIME_OF_DAY = re.compile(r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}[T ][0-9]{2}:?[0-9]{2}")
_UNSET_DATES = ("0000-00-00", "0001-01-01", "9999-12-31")


def is_unset(moment: datetime) -> bool:
    """Go and .NET write the year 1 for a time that was never set, and Protobuf writes 1970."""
    return not 1970 < moment.year < 9999 and (moment.year in (1, 9999) or moment == EPOCH)


def read_time(value: object, field: str, assumed_zone: tzinfo | None) -> datetime | None:
    """Return None for a value that stands for no time."""
    if value is None or value == "" or (value == 0 and value is not False):
        return None
    if isinstance(value, datetime):
        return value
    moment = None
    if isinstance(value, str):
        if value.startswith(_UNSET_DATES):
            return None
        moment = _from_text(value)
        if moment and not moment.tzinfo and "[" in value:
            assumed_zone = _named_zone(value, field)
    elif isinstance(value, dict):  # Protobuf's Timestamp, as a plain serializer writes it.
        seconds, nanos = value.get("seconds"), value.get("nanos", 0)
        if type(seconds) is int and type(nanos) is int and 0 <= seconds < _SECONDS_IN_2100:
            return read_time(seconds * 10**9 + nanos % 10**9, field, assumed_zone)
    elif isinstance(value, int | Decimal):
        moment = _from_count(value)
    if moment is None:
        raise InvalidInput(f"{field} is not a time; write it like 2026-01-15T10:30:00Z")
    return moment if moment.tzinfo else _in_zone(moment, field, assumed_zone)


def _from_text(text: str) -> datetime | None:
    # msgspec goes first, so that nanoseconds are rounded as they are in a usual event.
    with suppress(msgspec.ValidationError):
        return msgspec.convert(text, datetime)
    if count := _COUNT_AS_TEXT.fullmatch(text):
        return _from_count(int(count[1] or count[2]))
    text = _ZONE_NAME.sub("", text.strip()[:100]).replace(" UTC", "Z")
    with suppress(ValueError):
        return datetime.fromisoformat(text) if _HAS_TIME_OF_DAY.match(text) else None
    return None


def _named_zone(text: str, field: str) -> tzinfo:
    try:
        return ZoneInfo(text.strip().rpartition("[")[2].removesuffix("]"))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InvalidInput(f"{field} names a time zone that is not known") from None


def _from_count(count: int | Decimal) -> datetime | None:
    for units in _UNITS_IN_A_SECOND:
        if _SECONDS_IN_2001 * units <= count < _SECONDS_IN_2100 * units:
            return EPOCH + timedelta(microseconds=round(Decimal(count) * 10**6 / units))
    return None


def _in_zone(moment: datetime, field: str, zone: tzinfo | None) -> datetime:
    fix = "end it with Z or an offset such as +01:00"
    if zone is None:
        raise InvalidInput(f"{field} has no offset; {fix}, or set decisions.assumeTimeZone")
    earlier, later = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if earlier.utcoffset() != later.utcoffset():
        raise InvalidInput(
            f"{field} has no offset, and is in an hour that a clock change repeats or skips; {fix}"
        )
    return earlier
