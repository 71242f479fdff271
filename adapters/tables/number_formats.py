"""Applies a workbook's number format, such as `#,##0.00` or `000`, to get a cell's text.

A text column needs that: the id 007 is stored as the number 7 with the format `000`.
"""

import re
from decimal import ROUND_HALF_UP, Decimal, localcontext

from adapters.tables.cells import NumericCell

# Quoted text, an escaped character, a [colour or condition], padding, or any one character.
_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|.')
# The usual formats: grouping, required digits, decimal places, and a percent sign.
_FIXED = re.compile(r"([#,]*)(0+)(?:\.(0+))?(%?)")


def number_cell(number: int | float, number_format: str) -> NumericCell:
    # Spreadsheets keep 15 digits. Any beyond them are noise from binary arithmetic.
    value = Decimal(int(number)) if number == int(number) else Decimal(f"{number:.15g}")
    if number_format in ("General", "@"):
        return NumericCell(f"{value:f}", value)
    tokens = _TOKEN.findall(number_format)
    # Later sections are for negative numbers, zero and text. Only the first is used.
    if ";" in tokens:
        tokens = tokens[: tokens.index(";")]
    if "%" in tokens:
        value = value.scaleb(2)
    visible = [token for token in tokens if token[0] not in "[_*"]
    return NumericCell(_displayed_text(value, visible), value, is_percent="%" in tokens)


def _displayed_text(value: Decimal, tokens: list[str]) -> str:
    if fixed := _FIXED.fullmatch("".join(tokens)):
        grouping, zeros, places, percent = fixed.groups("")
        sign_width = 1 if value < 0 else 0
        fraction_width = len(places) + 1 if places else 0
        width = sign_width + len(zeros) + fraction_width
        separator = "," if "," in grouping else ""
        with localcontext(rounding=ROUND_HALF_UP):
            return f"{value:0{width}{separator}.{len(places)}f}{percent}"
    is_mask = "0" in tokens and not {".", ",", "E"} & set(tokens)
    if is_mask and value >= 0 and value == int(value):
        return _fill_mask(str(int(value)), tokens)
    return f"{value:f}"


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
