import asyncio

from crossdock.database import with_database
from crossdock.settings import Settings
from persistence.migrate import migrate


def test_the_embedded_server_ignores_variables_meant_for_another(folder, monkeypatch):
    """Each of these alone would stop the migration, if it were followed."""
    monkeypatch.setenv("PGCHANNELBINDING", "require")
    monkeypatch.setenv("PGSERVICE", "absent")
    monkeypatch.setenv("PGOPTIONS", "-c default_transaction_read_only=on")
    monkeypatch.setenv("PGTARGETSESSIONATTRS", "standby")
    with with_database(Settings(data_dir=folder)) as settings:
        assert asyncio.run(migrate(settings.database_url)) == []
