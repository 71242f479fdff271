"""Applies a workbook's number format, such as `#,##0.00` or `000`, to get a cell's text.

A text column needs that: the id 007 is stored as the number 7 with the format `000`.
"""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache, partial
from math import isfinite

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from adapters.tables.cells import NumericCell, UnreadableCell

# Quoted text, an escaped character, a [colour or condition], padding, or any one character.
_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|.')
# The usual formats: grouping, required digits, decimal places, and a percent sign.
_FIXED = re.compile(r"([#,]*)(0+)(?:\.(0+))?(%?)")
# This is Excel's own limit.
_MAX_FORMAT_LENGTH = 255
# The precision is enough for the largest float with the most decimal places.
_ROUNDING = Context(prec=600, rounding=ROUND_HALF_UP)
# East Asian versions of Excel use these built-in formats for dates, and openpyxl lacks them.
_LOCAL_DATE_IDS = frozenset([*range(27, 37), *range(50, 59)])


def builtin_format(format_id: int) -> str:
    return (
        "yyyy-mm-dd" if format_id in _LOCAL_DATE_IDS else BUILTIN_FORMATS.get(format_id, "General")
    )


@lru_cache(maxsize=1024)
def number_reader(number_format: str, from_1904: bool = False) -> Callable[[str], str]:
    """Return the function that turns a stored number, such as `6.125E-2`, into its cell.

    That function raises ValueError if it is not given a finite number.
    """
    number_format = number_format[:_MAX_FORMAT_LENGTH]
    if number_format.lower() in ("general", "@", ""):
        return _general_cell
    if is_date_format(number_format):
        epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        return partial(_date_cell, epoch, is_timedelta_format(number_format))
    tokens = _TOKEN.findall(number_format)
    # Later sections are for negative numbers, zero and text. Only the first is used.
    if ";" in tokens:
        tokens = tokens[: tokens.index(";")]
    is_percent = "%" in tokens
    display = _display([token for token in tokens if token[0] not in "[_*"])

    def formatted_cell(stored: str) -> str:
        value = stored_value(stored).scaleb(2) if is_percent else stored_value(stored)
        return NumericCell(display(value), value, is_percent)

    return formatted_cell


def stored_value(stored: str) -> Decimal:
    number = float(stored)
    if number.is_integer():
        # Digits are kept beyond a float's precision, so that a long id is seen to be long.
        return Decimal(stored) if stored.isdigit() else Decimal(int(number))
    if not isfinite(number):
        raise ValueError(stored)
    # Spreadsheets keep 15 digits. Any beyond them are noise from binary arithmetic.
    return Decimal(stored if len(stored) <= 15 and stored[-1] != "0" else f"{number:.15g}")


def _general_cell(stored: str) -> str:
    if stored.isdigit() and len(stored) <= 15 and stored[0] != "0" and stored.isascii():
        return stored
    value = stored_value(stored)
    text = str(value)  # This is quicker than the format `f`, and the same but for exponents.
    return NumericCell(f"{value:f}" if "E" in text else text, value)


def _date_cell(epoch: datetime, is_duration: bool, stored: str) -> str:
    serial = float(stored)
    try:
        return str(from_excel(serial, epoch, is_duration)).removesuffix(" 00:00:00")
    except (OverflowError, ValueError):
        return UnreadableCell(stored, "is formatted as a date but is not one; correct its format")


def _display(tokens: list[str]) -> Callable[[Decimal], str]:
    if fixed := _FIXED.fullmatch("".join(tokens)):
        grouping, zeros, places, percent = fixed.groups("")
        width = len(zeros) + (len(places) + 1 if places else 0)
        separator = "," if "," in grouping else ""
        positive, negative = f"0{width}{separator}f", f"0{width + 1}{separator}f"
        step = Decimal(1).scaleb(-len(places))
        rounded = _ROUNDING.quantize
        return lambda value: (
            format(rounded(value, step), negative if value < 0 else positive) + percent
        )
    is_mask = "0" in tokens and not {".", ",", "E"} & set(tokens)

    def masked_or_plain(value: Decimal) -> str:
        if is_mask and value >= 0 and value == int(value):
            return _fill_mask(str(int(value)), tokens)
        return f"{value:f}"

    return masked_or_plain


def _fill_mask(digits: str, tokens: list[str]) -> str:
    """Fill a mask such as 000-00-0000 or "L"0000 with digits, from the right."""
    leftmost = min(tokens.index(placeholder) for placeholder in "0#" if placeholder in tokens)
    parts = []
    for position, token in reversed(list(enumerate(tokens))):
        if token not in ("0", "#"):
            parts.append(token.removeprefix("\\").strip('"'))
            continue
        # The leftmost placeholder takes all the digits that remain.
        taken = digits if position == leftmost else digits[-1:]
        digits = digits.removesuffix(taken)
        # With no digit left, `0` shows a zero and `#` shows nothing.
        parts.append(taken or token.strip("#"))
    return "".join(reversed(parts))
