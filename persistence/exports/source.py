"""Streams the rows of the operator's query as CSV, by COPY."""

import re

import asyncpg
from asyncpg.types import Attribute

from domain.errors import DataRefused, SetupError, Unavailable
from domain.exports.models import ExportFailed, InputKey
from domain.exports.ports import Write
from domain.formats.spreadsheets import FORMULA_STARTS, PLAIN_NUMBER
from persistence.connect import QueryFailed
from persistence.database import Database
from persistence.libpq.keepalives import DriverConnection

# COPY takes no parameters. Rather than paste a caller's text into the SQL, we bind it to
# settings of the transaction, and the query reads those.
_PARAMETERS = {
    "1": "current_setting('crossdock.index_key')",
    "2": "(current_setting('crossdock.effective_date')::int)",
    "3": "current_setting('crossdock.asof_indicator')",
}
_BIND = """SELECT set_config('crossdock.index_key', $1, true),
    set_config('crossdock.effective_date', $2, true),
    set_config('crossdock.asof_indicator', $3, true),
    set_config('DateStyle', 'ISO', true), set_config('TimeZone', 'UTC', true)"""
_TOKENS = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)
    |[Ee]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|\$(?P<tag>[A-Za-z_]\w*|)\$.*?\$(?P=tag)\$
    |\$(?P<parameter>\d+)|\w[\w$]*""",
    re.VERBOSE | re.DOTALL,
)
_NEVER_TEXT = re.compile(r"bool|date|float[48]|int[248]|interval|money|numeric|time(stamp)?(tz)?")


def read_parameters_from_settings(query: str) -> str:
    def rewrite(token: re.Match[str]) -> str:
        return " " if token["comment"] else _PARAMETERS.get(token["parameter"], token[0])

    return _TOKENS.sub(rewrite, query).strip().rstrip("; \t\r\n")


async def describe_columns(connection: DriverConnection, query: str) -> list[str]:
    """Plan the query as an export would, which tests its rights too, and read no row."""
    await connection.execute(_BIND, "", "20000101", "")
    query = read_parameters_from_settings(query)
    if any(token["parameter"] for token in _TOKENS.finditer(query)):
        raise SetupError(
            "The query has a parameter that no export supplies. Use only $1 (the index key), "
            "$2 (the effective date) and $3 (the as-of indicator) in export.source.query."
        )
    statement = await connection.prepare(f"SELECT * FROM ({query}) AS source LIMIT 0", name="")
    await statement.fetch()
    return [column.name for column in statement.get_attributes()]


class PostgresRowSource:
    def __init__(self, database: Database, query: str, escape_formulas: bool) -> None:
        self._database = database
        self._query = read_parameters_from_settings(query)
        self._escape_formulas = escape_formulas

    async def copy(self, key: InputKey, write: Write) -> int:
        try:
            return await self._copy(key, write)
        except Unavailable as error:
            raise ExportFailed(f"Reading the source failed: {error}") from None
        except (QueryFailed, DataRefused) as error:
            raise ExportFailed(f"export.source.query failed: {error}", retryable=False) from None

    async def _copy(self, key: InputKey, write: Write) -> int:
        async with self._database.snapshot() as connection:
            await connection.execute(_BIND, *map(str, key))
            query = self._query
            if self._escape_formulas:
                query = _escaped(query, (await connection.prepare(query, name="")).get_attributes())
            try:
                status = await connection.copy_from_query(
                    query, output=write, format="csv", header=True, encoding="UTF8"
                )
            except asyncpg.ReadOnlySQLTransactionError:
                raise ExportFailed("export.source.query must only read", retryable=False) from None
        return int(status.removeprefix("COPY "))


def _escaped(query: str, columns: tuple[Attribute, ...]) -> str:
    """The database escapes, so that the rows pass through this process as plain bytes."""
    starts = ", ".join(str(ord(character)) for character in FORMULA_STARTS)
    selected = []
    for place, column in enumerate(columns):
        value = f"c{place}"
        if not _NEVER_TEXT.fullmatch(column.type.name):
            text = f"{value}::text"
            value = (
                # The first test settles most text, and spares a sixth of the COPY's time.
                f"CASE WHEN ascii({text}) <= {ord(max(FORMULA_STARTS))} "
                f"AND ascii({text}) IN ({starts}) AND {text} !~ '{PLAIN_NUMBER}' "
                f"THEN '''' || {text} ELSE {text} END"
            )
        name = column.name.replace('"', '""')
        selected.append(f'{value} AS "{name}"')
    places = ", ".join(f"c{place}" for place in range(len(columns)))
    return f"SELECT {', '.join(selected)} FROM ({query}) AS source ({places})"
