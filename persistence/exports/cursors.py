"""Reads the refcursor that a function or a procedure returns, as the CSV that COPY would write.

COPY cannot read a cursor, and the driver's FETCH gives Python values, which would not print as
PostgreSQL prints them. So the server fetches a batch and prints each row as a record, such as
`(1,"a b",)`, which differs from CSV only in its brackets and its quoting.
"""

import re
from collections.abc import Sequence

from domain.exports.models import ExportFailed, SourceColumn
from domain.exports.ports import Write
from domain.formats.spreadsheets import is_formula
from persistence.database import Connection
from persistence.exports.query_text import may_hold_a_formula
from persistence.queries import SqlText, fill, load_queries, quoted

SQL = load_queries(__file__)
_CALL = re.compile(r"call\b", re.IGNORECASE)
_RECORD_FIELD = re.compile(r'[(,]("(?:[^"]++|"")*+"|[^,)]*+)')
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def cursor_position(query: SqlText, columns: Sequence[SourceColumn]) -> int | None:
    """Which of the query's columns is a cursor, or None if its own rows are to be exported."""
    positions = [index for index, column in enumerate(columns) if column.type_name == "refcursor"]
    if _CALL.match(query):
        # A procedure's other OUT parameters cannot be left out of a CALL, so they are ignored.
        if len(positions) != 1:
            raise ExportFailed(
                "export.source.query is a CALL, so its procedure must have exactly one OUT or "
                f"INOUT parameter of the type refcursor, and it has {len(positions)}",
                retryable=False,
            )
    elif positions and len(columns) > 1:
        raise ExportFailed(
            "export.source.query returns a refcursor beside other columns. Select only the cursor",
            retryable=False,
        )
    return positions[0] if positions else None


async def open_cursor(
    connection: Connection, query: SqlText, columns: Sequence[SourceColumn]
) -> str | None:
    """If the query returns a cursor, run it and return the cursor's name."""
    if (position := cursor_position(query, columns)) is None:
        return None
    statement = await connection.prepare(query, name="")
    names: list[str | None] = [row[position] for row in await statement.fetch()]
    if len(names) != 1 or names[0] is None:
        raise ExportFailed(
            "export.source.query must return one open cursor for a file, and it returned "
            f"{sum(name is not None for name in names)}",
            retryable=False,
        )
    return names[0]


def fetch_statement(cursor: str) -> SqlText:
    """Preparing this gives the cursor's columns, and does not move it."""
    return fill(SQL.fetch_one.sql, cursor=quoted(cursor))


async def copy_cursor(
    connection: Connection,
    cursor: str,
    columns: Sequence[SourceColumn],
    write: Write,
    *,
    escape: bool,
) -> int:
    """Write the rest of the cursor's rows, and return their number."""
    await SQL.choose_cursor(connection, cursor=cursor)
    escaped = [escape and may_hold_a_formula(column) for column in columns]
    total = 0
    while True:
        await SQL.fetch_batch(connection)
        if not (records := await SQL.last_batch(connection)):
            break
        lines = _csv_lines(records, escaped)
        total += len(lines)
        await write("\n".join([*lines, ""]).encode())
    # A cursor that was declared WITH HOLD would outlast the transaction.
    await connection.execute(fill(SQL.close.sql, cursor=quoted(cursor)))
    return total


def csv_field(text: str) -> str:
    """Quote as COPY does. An empty field stands for null, so empty text needs quotes too."""
    if text and not _NEEDS_QUOTES.search(text):
        return text
    return '"' + text.replace('"', '""') + '"'


def _csv_lines(records: str, escaped: Sequence[bool]) -> list[str]:
    fields = _RECORD_FIELD.findall(records)
    columns = [
        [_from_record(field, escape) for field in fields[index :: len(escaped)]]
        for index, escape in enumerate(escaped)
    ]
    lines = map(",".join, zip(*columns, strict=True))
    # COPY quotes this line, because some readers take it for the end of the data.
    return ['"\\."' if line == "\\." else line for line in lines]


def _from_record(field: str, escape: bool) -> str:
    is_quoted = field.startswith('"')
    text = field[1:-1].replace('""', '"').replace("\\\\", "\\") if is_quoted else field
    if escape and is_formula(text):
        text = f"'{text}"
    return csv_field(text) if is_quoted else text
