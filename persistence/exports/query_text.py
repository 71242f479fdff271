"""Rewrites the operator's export query, so that it can run inside a COPY and escape formulas."""

import re
from collections.abc import Sequence

from domain.exports.models import SourceColumn
from domain.formats.spreadsheets import FORMULA_STARTS, NOT_A_FORMULA
from persistence.queries import SqlText, comma_separated, fill, load_fragments, quoted

FRAGMENTS = load_fragments(__file__)

# COPY takes no parameters. Rather than paste a caller's text into the SQL, we bind it to
# settings of the transaction, and rewrite the query's numbered parameters to read those.
_SETTING_FOR_PARAMETER = {
    "1": FRAGMENTS["index_key_setting"],
    "2": FRAGMENTS["effective_date_setting"],
    "3": FRAGMENTS["asof_indicator_setting"],
}
# Comments, quoted text and whole words are matched too, so that a `$1` inside one is left alone.
_TOKENS = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)
    |[Ee]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|\$(?P<tag>[A-Za-z_]\w*|)\$.*?\$(?P=tag)\$
    |\$(?P<parameter>\d+)|\w[\w$]*""",
    re.VERBOSE | re.DOTALL,
)
_NEVER_TEXT = re.compile(r"bool|date|float[48]|int[248]|interval|money|numeric|time(stamp)?(tz)?")


def read_parameters_from_settings(query: str) -> SqlText:
    """Make the query fit inside a COPY: no parameters, no comments and no final semicolon."""

    def rewrite(token: re.Match[str]) -> str:
        return " " if token["comment"] else _SETTING_FOR_PARAMETER.get(token["parameter"], token[0])

    return SqlText(_TOKENS.sub(rewrite, query).strip().rstrip("; \t\r\n"))


def has_parameters(query: str) -> bool:
    return any(token["parameter"] for token in _TOKENS.finditer(query))


def may_hold_a_formula(column: SourceColumn) -> bool:
    return not _NEVER_TEXT.fullmatch(column.type_name)


def aliases_for(columns: Sequence[SourceColumn]) -> list[SqlText]:
    return [quoted(f"c{position}") for position in range(len(columns))]


def selected_with_formulas_escaped(columns: Sequence[SourceColumn]) -> SqlText:
    """Have the database do the escaping, so that rows pass through this process as plain bytes."""
    formula_starts = [ord(character) for character in FORMULA_STARTS]
    selected = []
    for alias, column in zip(aliases_for(columns), columns, strict=True):
        heading = quoted(column.name)
        if may_hold_a_formula(column):
            is_text = column.type_name in ("text", "varchar")
            expression = fill(
                FRAGMENTS["escaped_column"],
                text=alias if is_text else fill(FRAGMENTS["as_printed"], column=alias),
                heading=heading,
                highest_formula_start=max(formula_starts),
                formula_starts=comma_separated(map(str, formula_starts)),
                not_a_formula=SqlText(NOT_A_FORMULA),
            )
        else:
            expression = fill(FRAGMENTS["unchanged_column"], column=alias, heading=heading)
        selected.append(expression)
    return comma_separated(selected)
