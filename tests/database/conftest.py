import os

import pytest

from tests.support.sockets import DatabaseRelay


@pytest.fixture(autouse=True)
def no_libpq_defaults(monkeypatch, tmp_path):
    """The developer's own PG* variables and `~/.pgpass` must not reach these tests."""
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture
async def relay(cluster):
    """The shared server's `postgres` database, on a loopback port."""
    async with DatabaseRelay(cluster.admin.url) as relay:
        yield relay
