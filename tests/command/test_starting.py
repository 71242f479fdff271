"""The embedded database, and starting several processes at once."""

import asyncio
import os
import pwd
import signal
import sys

import pytest

from persistence.migrate import migrate

# The interpreter may live where only root can read, so it imports first and then gives root up.
AS_NOBODY = """
import encodings.idna, os, pwd
import crossdock.database, crossdock.web.serve, resolvers.app, rest_compat.app
import importlib.readers, uvicorn.protocols.http.auto, uvicorn.protocols.websockets.auto
from crossdock.cli import main
if os.geteuid() == 0:
    user = pwd.getpwnam("nobody")
    os.setgroups([]), os.setgid(user.pw_gid), os.setuid(user.pw_uid)
    os.environ["HOME"] = os.getcwd()
main()
"""


async def test_processes_that_start_together_migrate_once(cluster):
    async with cluster.database("template0") as url:
        # Alembic keeps global state, so only the lock lets these share a process.
        applied = await asyncio.gather(*(migrate(url) for _ in range(4)))
    assert sorted(map(bool, applied)) == [False, False, False, True]


@pytest.mark.slow
async def test_the_embedded_database_survives_kill_9_as_a_plain_user(commands, folder, cluster):
    home = folder / "a home with spaces"
    home.mkdir()
    owner = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else os.geteuid()
    os.chown(home, owner, -1)

    async def serve():
        command = await commands.spawn(
            *("serve", "--port", 0, "--roles", "api"),
            program=[sys.executable, "-c", AS_NOBODY],
            env={"CROSSDOCK_DATA_DIR": str(home)},
        )
        return await commands.connect(command)

    first = await serve()
    run_id = (await first.post("/api/powerfill/runs")).json()["run_id"]
    await first.command.stop(signal.SIGKILL)
    pid_file = home / "postgres/data/postmaster.pid"
    assert pid_file.stat().st_uid == owner

    second = await serve()
    assert (await second.get(f"/api/powerfill/runs/{run_id}")).status_code == 200
    assert (await second.command.stop()).code == 0
    assert not pid_file.exists(), "the last to leave stops a server that it did not start"
