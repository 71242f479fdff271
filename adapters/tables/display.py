"""What a workbook's number looks like in its cell format."""

import re
from decimal import ROUND_HALF_UP, Decimal, localcontext

from adapters.tables.cells import Number

_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|.')
_FIXED = re.compile(r"([#,]*)(0+)(?:\.(0+))?(%?)")


def number_cell(number: int | float, number_format: str) -> Number:
    # Spreadsheets keep 15 digits. Any beyond them are noise from binary arithmetic.
    value = Decimal(int(number)) if number == int(number) else Decimal(f"{number:.15g}")
    if number_format in ("General", "@"):
        return Number(f"{value:f}", value)
    tokens = _TOKEN.findall(number_format)
    if ";" in tokens:
        tokens = tokens[: tokens.index(";")]
    if "%" in tokens:
        value = value.scaleb(2)
    return Number(_shown(value, [token for token in tokens if token[0] not in "[_*"]), value)


def _shown(value: Decimal, tokens: list[str]) -> str:
    if fixed := _FIXED.fullmatch("".join(tokens)):
        grouping, zeros, places, percent = fixed.groups("")
        width = len(zeros) + (len(places) + 1 if places else 0) + (value < 0)
        with localcontext(rounding=ROUND_HALF_UP):
            return f"{value:0{width}{',' if ',' in grouping else ''}.{len(places)}f}{percent}"
    if value < 0 or value != int(value) or "0" not in tokens or {".", ",", "E"} & set(tokens):
        return f"{value:f}"
    # A mask such as 000-00-0000 or "L"0000 fills from the right.
    digits, first = str(int(value)), min(tokens.index(t) for t in "0#" if t in tokens)
    parts = []
    for at, token in reversed(list(enumerate(tokens))):
        if token in ("0", "#"):
            taken, digits = (digits, "") if at == first else (digits[-1:], digits[:-1])
            parts.append(taken or token.strip("#"))
        else:
            parts.append(token.removeprefix("\\").strip('"'))
    return "".join(reversed(parts))
