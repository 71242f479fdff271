"""Looks at a database for `crossdock check`, and changes nothing in it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import asyncpg

from domain.errors import SetupError
from persistence.connect import DRIVER_ERRORS, connect, connection_problem, location
from persistence.exports.source import describe_query
from persistence.libpq.keepalives import DriverConnection
from persistence.migrate import pending_revisions
from persistence.queries import load_queries

SQL = load_queries(__file__)
OLDEST_POSTGRESQL = 14
_STATEMENT_SECONDS = 30


@asynccontextmanager
async def _connected(url: str) -> AsyncIterator[DriverConnection]:
    try:
        connection = await connect(url, statement_seconds=_STATEMENT_SECONDS)
        try:
            yield connection
        finally:
            await connection.close()
    except DRIVER_ERRORS as error:
        raise SetupError(connection_problem(url, error)) from None


async def check_database(url: str) -> str:
    """Describe the server and its schema, or raise SetupError if Crossdock cannot use it."""
    async with _connected(url) as connection:
        version = connection.get_server_version().major
        only_reads, may_create = await SQL.write_access(connection)
    server = f"PostgreSQL {version} at {location(url)}"
    if version < OLDEST_POSTGRESQL:
        raise SetupError(f"{server} is too old. Use version {OLDEST_POSTGRESQL} or later.")
    if only_reads:
        raise SetupError(f"{server} only reads. Name the primary server in database.url.")
    if not (pending := await pending_revisions(url)):
        return f"{server}. Its schema is up to date."
    if not may_create:
        raise SetupError(
            f"{server} needs migrations, and this user may not create tables. "
            "Grant it CREATE on the schema, or run `crossdock migrate` as a user who may."
        )
    return f"{server}. Migrations that the next start will apply: {', '.join(pending)}."


async def check_source_query(url: str, query: str) -> str:
    """Name the columns of an export query, or raise SetupError if it would fail."""
    async with _connected(url) as connection, connection.transaction(readonly=True):
        try:
            return await describe_query(connection, query)
        except asyncpg.PostgresError as error:
            cause = error.args[0]
            raise SetupError(f"The query failed: {cause}. Correct export.source.query.") from None
