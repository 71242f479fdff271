"""Streams the rows of the operator's query as CSV, by COPY."""

import re
from typing import NamedTuple

import asyncpg
from asyncpg.types import Attribute

from domain.errors import DataRefused, SetupError, Unavailable
from domain.exports.models import ExportFailed, InputKey
from domain.exports.ports import Write
from domain.formats.csv_quoting import SeparatorQuoter
from domain.formats.spreadsheets import FORMULA_STARTS, NOT_A_FORMULA
from persistence.connect import QueryFailed
from persistence.database import Connection, Database
from persistence.libpq.keepalives import DriverConnection
from persistence.queries import SqlText, comma_separated, fill, load_fragments, load_queries, quoted

FRAGMENTS = load_fragments(__file__)
SQL = load_queries(__file__)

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


async def describe_columns(connection: DriverConnection, query: str) -> list[str]:
    """Plan the query as an export would, which tests its rights too, and read no row."""
    query = read_parameters_from_settings(query)
    if any(token["parameter"] for token in _TOKENS.finditer(query)):
        raise SetupError(
            "The query has a parameter that no export supplies. Use only $1 (the index key), "
            "$2 (the effective date) and $3 (the as-of indicator) in export.source.query."
        )
    await _set_input_key(
        connection, InputKey(index_key="", effective_date=20000101, asof_indicator="")
    )
    statement = await connection.prepare(fill(SQL.no_rows.sql, query=query), name="")
    await statement.fetch()
    return [column.name for column in statement.get_attributes()]


class FileQuery(NamedTuple):
    """The query that gives one file's rows."""

    sql: SqlText
    # This is None if the names of the query's columns are the header.
    header_line: bytes | None = None


class PostgresRowSource:
    """Runs the operator's export query for one input, in a read-only transaction."""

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

    async def _query_for(self, connection: Connection, key: InputKey) -> FileQuery:
        """Choose an input's query. The connection sees the same data as the query will."""
        return FileQuery(self._query)

    async def _copy(self, key: InputKey, write: Write) -> int:
        quoter = SeparatorQuoter()

        async def write_quoted(chunk: bytes) -> None:
            await write(quoter.feed(chunk))

        async with self._database.snapshot() as connection:
            await _set_input_key(connection, key)
            query, header_line = await self._query_for(connection, key)
            if header_line:
                await write_quoted(header_line)
            if self._escape_formulas:
                # The statement is unnamed, because names would collide behind a connection pooler.
                statement = await connection.prepare(query, name="")
                query = _with_formulas_escaped(query, statement.get_attributes())
            try:
                status = await connection.copy_from_query(
                    query,
                    output=write_quoted,
                    format="csv",
                    header=not header_line,
                    encoding="UTF8",
                )
            except asyncpg.ReadOnlySQLTransactionError:
                raise ExportFailed("export.source.query must only read", retryable=False) from None
        return int(status.removeprefix("COPY "))


async def _set_input_key(connection: Connection | DriverConnection, key: InputKey) -> None:
    await SQL.set_input_key(
        connection,
        index_key=key.index_key,
        effective_date=str(key.effective_date),
        asof_indicator=key.asof_indicator,
    )


def _with_formulas_escaped(query: SqlText, columns: tuple[Attribute, ...]) -> SqlText:
    """Have the database do the escaping, so that rows pass through this process as plain bytes."""
    formula_starts = [ord(character) for character in FORMULA_STARTS]
    aliases = [quoted(f"c{position}") for position in range(len(columns))]
    selected = []
    for alias, column in zip(aliases, columns, strict=True):
        heading = quoted(column.name)
        if _NEVER_TEXT.fullmatch(column.type.name):
            expression = fill(FRAGMENTS["unchanged_column"], column=alias, heading=heading)
        else:
            expression = fill(
                FRAGMENTS["escaped_column"],
                column=alias,
                heading=heading,
                highest_formula_start=max(formula_starts),
                formula_starts=comma_separated(map(str, formula_starts)),
                not_a_formula=SqlText(NOT_A_FORMULA),
            )
        selected.append(expression)
    return fill(
        SQL.escaped_rows.sql,
        query=query,
        selected=comma_separated(selected),
        column_aliases=comma_separated(aliases),
    )
