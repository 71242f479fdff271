import asyncio

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from domain.concurrency.background import running
from domain.concurrency.signals import Signals, wait_for_signal
from domain.errors import DataRefused, SetupError, Unavailable
from persistence.database import Database
from persistence.listener import Listener
from persistence.migrate import VERSION_TABLE, migrate, migration_engine, pending_revisions
from persistence.tables import metadata
from tests.support.sockets import DatabaseRelay


async def test_the_migrations_produce_the_declared_tables(database_url):
    def differences(connection):
        options = {"version_table": VERSION_TABLE, "compare_server_default": True}
        return compare_metadata(MigrationContext.configure(connection, opts=options), metadata)

    async with migration_engine(database_url).connect() as connection:
        assert await connection.run_sync(differences) == []


async def test_a_database_from_a_newer_release_is_refused(sql):
    await sql.run(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer release"):
        await migrate(sql.url)


async def test_a_migration_that_fails_says_why_and_applies_nothing(sql):
    await sql.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public; CREATE TABLE transactions ()")
    with pytest.raises(SetupError, match=r"transactions.* already exists"):
        await migrate(sql.url)
    tables = await sql.column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    assert (tables, (await pending_revisions(sql.url))[0]) == (["transactions"], "0001")


async def test_asking_an_unreachable_database_for_its_revision_is_a_setup_error(relay):
    await relay.cut()
    with pytest.raises(SetupError, match="Cannot use the database at"):
        await pending_revisions(relay.url)


async def test_the_embedded_server_is_the_major_version_that_released_data_needs(sql):
    assert (await sql.value("SHOW server_version")).startswith("16.")


async def test_a_url_may_carry_libpqs_client_parameters(database_url):
    url = f"{database_url}&channel_binding=prefer&connect_timeout=9&keepalives=1"
    async with Database(url.replace("postgresql:", "postgres:")) as database:
        assert await database.fetchval("SHOW application_name") == "crossdock"


@pytest.mark.parametrize("query", ["SELECT $1::text::int", "SELECT $1::int"])
async def test_errors_hold_no_bound_value(database_url, query):
    async with Database(database_url) as database:
        with pytest.raises(DataRefused) as raised:
            await database.fetchval(query, "secret")
    assert "secret" not in str(raised.value)
    assert raised.value.__suppress_context__


async def test_a_slow_statement_is_cut_off_and_the_pool_goes_on(database_url):
    async with Database(database_url, pool_size=1, statement_seconds=1) as database:
        with pytest.raises(Unavailable, match="in time"):
            await database.fetchval("SELECT pg_sleep(600)")
        assert await database.fetchval("SELECT 1") == 1


async def test_a_lost_listener_comes_back_and_wakes_everyone(stack, sql):
    relay, signals = await stack.enter_async_context(DatabaseRelay(sql.url)), Signals()
    with signals.watch("topic") as signal:
        async with running(Listener(relay.url, signals).run()):
            assert await wait_for_signal(signal, 30)
            await relay.cut()
            await relay.open()
            assert await wait_for_signal(signal, 30)
            await sql.run("NOTIFY crossdock, 'topic'")
            assert await asyncio.wait_for(signal.wait(), 30)


async def test_a_process_that_freezes_in_a_transaction_loses_its_locks(database_url, sql):
    async def freeze():
        async with database.transaction(idle_seconds=1) as connection:
            await connection.execute("LOCK transactions")
            await asyncio.wait_for(sql.value("SELECT count(*) FROM transactions"), 30)
            woke.append(True)

    woke = []
    async with Database(database_url) as database:
        with pytest.raises(Unavailable):
            await freeze()
        assert (woke, await database.fetchval("SELECT 1")) == ([True], 1)
