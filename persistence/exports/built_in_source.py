"""The source of rows when the operator gives no query: what `crossdock index load` stored."""

from domain.exports.constituents import COLUMNS
from domain.exports.models import InputKey
from persistence.database import Connection
from persistence.exports.constituents import BUILT_IN_QUERY, SQL
from persistence.exports.query_text import FRAGMENTS, read_parameters_from_settings
from persistence.exports.source import FileQuery, PostgresRowSource
from persistence.exports.source_database import SourceDatabase
from persistence.queries import comma_separated, fill


class BuiltInRowSource(PostgresRowSource):
    """Exports an index's usual columns, and then any that its load kept."""

    def __init__(self, database: SourceDatabase, escape_formulas: bool) -> None:
        super().__init__(database, BUILT_IN_QUERY, escape_formulas)

    async def _query_for(self, connection: Connection, key: InputKey) -> FileQuery:
        kept_headers = await SQL.kept_headers(connection, **key._asdict())
        if not kept_headers:
            return await super()._query_for(connection, key)
        kept_values = comma_separated(
            fill(FRAGMENTS["kept_value"], number=index + 1) for index in range(len(kept_headers))
        )
        query = fill(SQL.rows_with_kept_values.sql, kept_values=kept_values)
        headers = [*(column.name for column in COLUMNS), *kept_headers]
        return FileQuery(read_parameters_from_settings(query), headers)
