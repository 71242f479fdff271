"""The ways in which one written date can be read."""

import re
from datetime import date

ORDERS = frozenset({"dmy", "mdy", "ymd"})

# The calendar module's names are not used, because they change with the locale.
_MONTHS = (
    ("january", "januar", "jänner"),
    ("february", "februar"),
    ("march", "märz", "maerz", "mrz"),
    ("april",),
    ("may", "mai"),
    ("june", "juni"),
    ("july", "juli"),
    ("august",),
    ("september",),
    ("october", "oktober"),
    ("november",),
    ("december", "dezember"),
)
# A time of midnight at the end and a weekday at the start say nothing, and are removed.
_MIDNIGHT = re.compile(
    r"(?:t|,? )(?:00?:00(?::00(?:[.,]0+)?)?(?: ?am)?|12:00(?::00)? ?am)"
    r" ?(?:z|utc|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# 20240202, perhaps with the `.0` that a program adds when it takes it for a number.
_COMPACT = re.compile(r"((?:19|2[0-9])[0-9]{2})([0-9]{2})([0-9]{2})(?:[.,]0+)?")
# The same as a spreadsheet may show it: 2.0240202E+07. All eight digits must be there.
_SCIENTIFIC = re.compile(r"^([12])[.,]([0-9]{7})0*e\+?0?7$")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})")
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-zä]{3,9})"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_GAP = r"[-/., ]"
_WITH_MONTH_NAME = (
    re.compile(rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}"),
    re.compile(rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}"),
    re.compile(rf"(?P<year>[0-9]{{4}}){_GAP}*{_MONTH}{_GAP}*{_DAY}"),
)


def date_readings(text: str) -> dict[str, date]:
    """The date under each order that fits. Empty if it is not a date."""
    if len(text) > 100:
        return {}
    text = _WEEKDAY.sub("", _MIDNIGHT.sub("", " ".join(text.lower().split())))
    text = _SCIENTIFIC.sub(r"\1\2", text)
    # For each order that could apply, the year, month and day as written.
    parts: dict[str, tuple[str, ...]] = {}
    if match := _COMPACT.fullmatch(text) or _YEAR_FIRST.fullmatch(text):
        parts = dict.fromkeys(ORDERS, match.groups())
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, last = match.groups()
        parts = {"dmy": (last, second, first), "mdy": (last, first, second)}
        if len(first) == len(last):
            parts["ymd"] = (first, second, last)
    elif match := _match_with_month_name(text):
        for month, names in enumerate(_MONTHS, 1):
            if any(name.startswith(match["month"]) for name in names):
                parts = dict.fromkeys(ORDERS, (match["year"], str(month), match["day"]))
    return {order: day for order, written in parts.items() if (day := _date(*written))}


def _match_with_month_name(text: str) -> re.Match[str] | None:
    for pattern in _WITH_MONTH_NAME:
        if match := pattern.fullmatch(text):
            return match
    return None


def _date(year: str, month: str, day: str) -> date | None:
    century = 0
    if len(year) != 4:
        # Two-digit years run from 1969 to 2068.
        century = 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
