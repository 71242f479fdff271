"""Brings a database up to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import BigInteger, Connection, NullPool, func, literal, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from domain.errors import SetupError
from persistence.connect import DRIVER_ERRORS, connect, connection_problem

# A name of our own lets the database be shared with other programs that use Alembic.
VERSION_TABLE = "crossdock_version"
_LOCK_ID = int.from_bytes(b"crossdoc")


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def migration_engine(url: str) -> AsyncEngine:
    return create_async_engine(
        "postgresql+asyncpg://",
        async_creator=lambda: connect(url),
        poolclass=NullPool,
        hide_parameters=True,
    )


async def migrate(url: str, revision: str = "head") -> list[str]:
    """Upgrade to `revision`, and return the revisions that were applied, oldest first."""
    try:
        async with migration_engine(url).begin() as connection:
            # Processes that start together queue here, and all but the first find nothing to do.
            await connection.execute(
                select(func.pg_advisory_xact_lock(literal(_LOCK_ID, BigInteger)))
            )
            return await connection.run_sync(_upgrade, revision)
    except (*DRIVER_ERRORS, DBAPIError) as error:
        raise SetupError(connection_problem(url, _driver_error(error))) from None


async def pending_revisions(url: str) -> list[str]:
    """The revisions that `migrate` would apply, oldest first."""
    try:
        async with migration_engine(url).connect() as connection:
            return await connection.run_sync(_pending)
    except (*DRIVER_ERRORS, DBAPIError) as error:
        raise SetupError(connection_problem(url, _driver_error(error))) from None


def _driver_error(error: BaseException) -> BaseException:
    """SQLAlchemy wraps asyncpg's error twice, and the fix depends on its kind."""
    if isinstance(error, DBAPIError) and error.orig:
        return error.orig.__cause__ or error.orig
    return error


def _upgrade(connection: Connection, revision: str) -> list[str]:
    before = _pending(connection)
    command.upgrade(alembic_config(connection), revision)
    after = _pending(connection)
    return [name for name in before if name not in after]


def _pending(connection: Connection) -> list[str]:
    scripts = ScriptDirectory.from_config(alembic_config(connection))
    known = [script.revision for script in scripts.walk_revisions()]
    context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
    current = context.get_current_revision()
    if current is not None and current not in known:
        raise SetupError(
            f"The database is from a newer release (schema {current}; this release has "
            f"{known[0]}). Upgrade Crossdock, or restore a backup."
        )
    return [name for name in reversed(known) if (current or "") < name]
