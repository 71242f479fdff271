"""The source of rows when the operator gives no query: what `crossdock index load` stored."""

import csv
import io

from domain.exports.constituents import COLUMNS
from domain.exports.models import InputKey
from domain.formats.spreadsheets import is_formula
from persistence.database import Connection, Database
from persistence.exports.constituents import BUILT_IN_QUERY, SQL
from persistence.exports.source import (
    FRAGMENTS,
    FileQuery,
    PostgresRowSource,
    read_parameters_from_settings,
)
from persistence.queries import comma_separated, fill


class BuiltInRowSource(PostgresRowSource):
    """Exports an index's usual columns, and then any that its load kept."""

    def __init__(self, database: Database, escape_formulas: bool) -> None:
        super().__init__(database, BUILT_IN_QUERY, escape_formulas)

    async def _query_for(self, connection: Connection, key: InputKey) -> FileQuery:
        kept_headers = await SQL.kept_headers(connection, **key._asdict())
        if not kept_headers:
            return await super()._query_for(connection, key)
        kept_values = comma_separated(
            fill(FRAGMENTS["kept_value"], number=index + 1) for index in range(len(kept_headers))
        )
        query = fill(SQL.rows_with_kept_values.sql, kept_values=kept_values)
        return FileQuery(read_parameters_from_settings(query), self._header_line(kept_headers))

    def _header_line(self, kept_headers: list[str]) -> bytes:
        """COPY cannot write this line, because PostgreSQL cuts a column's name at 63 bytes."""
        if self._escape_formulas:
            kept_headers = [f"'{text}" if is_formula(text) else text for text in kept_headers]
        line = io.StringIO()
        # The writer quotes a return only if its own line ending has one. COPY's has none, so the
        # ending is changed afterwards.
        csv.writer(line).writerow([*(column.name for column in COLUMNS), *kept_headers])
        return line.getvalue().removesuffix("\r\n").encode() + b"\n"
