"""The ways in which one written number can be read."""

import re
from decimal import Decimal

from adapters.tables.cells import BadCell

MARKS = frozenset({"dot", "comma"})
# They are listed, because accepting any three capitals would let through a scale such as "MIL".
CURRENCY_CODES = (
    "AED|ARS|AUD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KRW|MXN|MYR|NOK"
    "|NZD|PHP|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|ZAR"
)
_MAX_WHOLE_DIGITS = 18
_MAX_FRACTION_DIGITS = 30

_CURRENCY = re.compile(rf"(?:US|AU|CA|HK|NZ|[ACRS])?\$|[€£¥₹₩₽₺₪]|{CURRENCY_CODES}|kr\.?|zł|Kč")
_MINUS = re.compile("[\N{MINUS SIGN}\N{EN DASH}\N{FULLWIDTH HYPHEN-MINUS}]")
# Japanese and Chinese text has a wide form of each ASCII character.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
# Thousands separators that are never a decimal mark: special spaces and apostrophes.
_GROUPING = re.compile("[\xa0\u2009\u202f'\N{RIGHT SINGLE QUOTATION MARK}]")
# Splits off what stands around the digits: a sign, brackets, a currency or a percent sign.
_PARTS = re.compile(
    r"(?P<before>[^0-9.,]*(?:(?<=kr)\.)?)"
    r"(?P<digits>[0-9.,](?:[0-9., ]*[0-9.,])?)"
    r"(?P<exponent>[eE][+-]?[0-9]{1,4})?"
    r"(?P<after>[^0-9]*)"
)
_SIGNS_BEFORE_AND_AFTER = frozenset({("", ""), ("+", ""), ("-", ""), ("", "-"), ("(", ")")})


def _digits_pattern(mark: str, group: str) -> re.Pattern[str]:
    """Match digits with this decimal mark and group separator. Capture whole and fraction."""
    thousands = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?: [0-9]{{3}})+)"
    # Indian grouping, as in 12,34,567.
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    return re.compile(rf"(?=.*[0-9])([0-9]*|{thousands}|{lakhs})(?:[{mark}]([0-9]*))?")


# Each convention's name, its group separator, and its pattern.
_CONVENTIONS = (
    ("dot", ",", _digits_pattern(mark=".", group=",")),
    ("comma", ".", _digits_pattern(mark=",", group=".")),
)


def number_readings(text: str) -> dict[str, Decimal]:
    """The value under each decimal mark that fits. Empty if it is not a number."""
    if len(text) > 100:
        return {}
    if not text.isascii() or "'" in text:
        text = _GROUPING.sub(" ", _MINUS.sub("-", text.translate(_FULL_WIDTH)))
    parts = _PARTS.fullmatch(text)
    if not parts:
        return {}
    before, digits, exponent, after = parts.groups("")
    percent = "%" in before or "%" in after
    if before or after:
        before, after = _without_units(before), _without_units(after)
        if (before, after) not in _SIGNS_BEFORE_AND_AFTER:
            return {}
    sign = "-" if before in ("-", "(") or after == "-" else ""
    readings = {}
    for mark, group, pattern in _CONVENTIONS:
        if match := pattern.fullmatch(digits):
            whole, fraction = match.groups("")
            # Neither 6.125% nor 6.125E+05 is ever written with a thousands separator.
            if not ((percent or exponent) and not fraction and group in whole):
                whole = whole.replace(group, "").replace(" ", "")
                readings[mark] = Decimal(f"{sign}{whole or 0}.{fraction}{exponent}")
    return readings


def _without_units(text: str) -> str:
    """Remove spaces, one currency and one percent sign. Only a sign should remain."""
    return _CURRENCY.sub("", text, count=1).replace("%", "", 1).replace(" ", "")


def within_limits(number: Decimal) -> Decimal:
    """Return the number without a positive exponent, or refuse it if it has too many digits."""
    if number.adjusted() >= _MAX_WHOLE_DIGITS:
        raise BadCell(f"is too large; use at most {_MAX_WHOLE_DIGITS} digits before the point")
    exponent = int(number.as_tuple().exponent)
    if exponent < -_MAX_FRACTION_DIGITS:
        raise BadCell(f"is too precise; round it to {_MAX_FRACTION_DIGITS} decimal places")
    return Decimal(f"{number:f}") if exponent > 0 else number


def whole_number(number: Decimal) -> int:
    whole = int(number)
    if whole != number or not -(2**31) <= whole < 2**31:
        raise BadCell(f"must be a whole number from {-(2**31)} to {2**31 - 1}")
    return whole
