"""Streams the rows of the operator's query as CSV: by COPY, or from the cursor that it returns."""

from collections.abc import Sequence
from typing import NamedTuple

import asyncpg

from domain.errors import DataRefused, SetupError, Unavailable
from domain.exports.models import ExportFailed, InputKey, SourceColumn
from domain.exports.ports import FileEncoder, Write
from domain.formats.csv_quoting import SeparatorQuoter
from domain.formats.spreadsheets import is_formula
from persistence.connect import QueryFailed
from persistence.database import Connection
from persistence.exports import cursors
from persistence.exports.query_text import (
    FRAGMENTS,
    aliases_for,
    has_parameters,
    read_parameters_from_settings,
    selected_with_formulas_escaped,
)
from persistence.exports.source_database import SourceDatabase, SourceSession
from persistence.libpq.keepalives import DriverConnection
from persistence.queries import SqlText, comma_separated, fill, load_queries

SQL = load_queries(__file__)
# This is more zeros than any numeric type can declare.
_UNDECLARED_SCALE = 1001


async def describe_query(connection: DriverConnection, query: str) -> str:
    """Plan the query as an export would, which tests its rights too, and read no row."""
    query = read_parameters_from_settings(query)
    if has_parameters(query):
        raise SetupError(
            "The query has a parameter that no export supplies. Use only $1 (the index key), "
            "$2 (the effective date) and $3 (the as-of indicator) in export.source.query."
        )
    await _set_input_key(
        connection, InputKey(index_key="", effective_date=20000101, asof_indicator="")
    )
    columns = await _columns_of(connection, query)
    try:
        if cursors.cursor_position(query, columns) is not None:
            return "The query returns a cursor, whose columns are known only when it runs."
    except ExportFailed as error:
        raise SetupError(f"{error}.") from None
    await connection.execute(fill(SQL.no_rows.sql, query=query))
    return f"The query gives the columns {', '.join(column.name for column in columns)}."


class FileQuery(NamedTuple):
    """The query that gives one file's rows."""

    sql: SqlText
    # This is None if the names of the query's columns are the header.
    headers: Sequence[str] | None = None


class PostgresRowSource:
    """Runs the operator's export query for one input, in a read-only transaction."""

    def __init__(self, database: SourceDatabase, query: str, escape_formulas: bool) -> None:
        self._database = database
        self._query = read_parameters_from_settings(query)
        self._escape_formulas = escape_formulas

    async def copy(self, key: InputKey, encoder: FileEncoder) -> int:
        try:
            async with self._database.session() as session:
                try:
                    return await self._copy(session, key, encoder)
                except asyncpg.ReadOnlySQLTransactionError:
                    message = "export.source.query must only read"
                    raise ExportFailed(message, retryable=False) from None
        except Unavailable as error:
            raise ExportFailed(f"Reading the source failed: {error}") from None
        except (QueryFailed, DataRefused) as error:
            raise ExportFailed(f"export.source.query failed: {error}", retryable=False) from None

    async def _query_for(self, connection: Connection, key: InputKey) -> FileQuery:
        """Choose an input's query. The connection sees the same data as the query will."""
        return FileQuery(self._query)

    async def _copy(self, session: SourceSession, key: InputKey, encoder: FileEncoder) -> int:
        connection = session.connection
        await _set_input_key(connection, key)
        query, headers = await self._query_for(connection, key)
        columns = await _columns_of(connection, query)
        cursor = await cursors.open_cursor(connection, query, columns)
        if cursor is not None:
            columns = await _columns_of(connection, cursors.fetch_statement(cursor))
        escape = self._escape_formulas and not encoder.keeps_types
        names = headers or [column.name for column in columns]

        if encoder.keeps_types:
            write = session.watched(encoder.write)
            if cursor is None:
                columns = await _with_scales(connection, query, columns)
            named = zip(columns, names, strict=True)
            encoder.describe([column._replace(name=name) for column, name in named])
        else:
            write = session.watched(_with_separators_quoted(encoder.write))
            # The names in the operator's own query are trusted. Those from a loaded file are not.
            await write(_header_line(names, escape and headers is not None))

        if cursor is not None:
            return await cursors.copy_cursor(connection, cursor, columns, write, escape=escape)
        if escape:
            query = fill(
                SQL.escaped_rows.sql,
                query=query,
                selected=selected_with_formulas_escaped(columns),
                column_aliases=comma_separated(aliases_for(columns)),
            )
        status = await connection.copy_from_query(
            query, output=write, format="csv", encoding="UTF8"
        )
        return int(status.removeprefix("COPY "))


async def _set_input_key(connection: Connection | DriverConnection, key: InputKey) -> None:
    await SQL.set_input_key(
        connection,
        index_key=key.index_key,
        effective_date=str(key.effective_date),
        asof_indicator=key.asof_indicator,
    )


async def _columns_of(connection: Connection | DriverConnection, query: str) -> list[SourceColumn]:
    # The statement is unnamed, because names would collide behind a connection pooler.
    statement = await connection.prepare(query, name="")
    return [
        SourceColumn(name, kind.name if kind.schema == "pg_catalog" else "")
        for name, kind in statement.get_attributes()
    ]


async def _with_scales(
    connection: Connection, query: SqlText, columns: list[SourceColumn]
) -> list[SourceColumn]:
    """Fill in the scale of each numeric column whose type declares one."""
    aliases = aliases_for(columns)
    numerics = [index for index, column in enumerate(columns) if column.type_name == "numeric"]
    if not numerics:
        return columns
    selected = comma_separated(
        fill(FRAGMENTS["zero_in_scale"], column=aliases[index], zeros=_UNDECLARED_SCALE)
        for index in numerics
    )
    (zeros,) = await connection.fetch(
        fill(
            SQL.zeros_in_scale.sql,
            query=query,
            selected=selected,
            column_aliases=comma_separated(aliases),
        )
    )
    scaled = list(columns)
    for index, zero in zip(numerics, zeros, strict=True):
        if (scale := len(zero.partition(".")[2])) != _UNDECLARED_SCALE:
            scaled[index] = columns[index]._replace(scale=scale)
    return scaled


def _header_line(names: Sequence[str], escape: bool) -> bytes:
    """COPY cannot always write this line, because PostgreSQL cuts a column's name at 63 bytes."""
    texts = (f"'{name}" if escape and is_formula(name) else name for name in names)
    return f"{','.join(map(cursors.csv_field, texts))}\n".encode()


def _with_separators_quoted(write: Write) -> Write:
    quoter = SeparatorQuoter()

    async def write_quoted(chunk: bytes) -> None:
        await write(quoter.feed(chunk))

    return write_quoted
