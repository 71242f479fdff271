import asyncio
import json
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from celery import Celery

from tests.support.manual import write_python_files
from tests.support.waiting import eventually
from tests.tasks import whole_messages


class Tasks:
    """Sends tasks to real worker processes, and reads what comes of them."""

    def __init__(self, app, commands, env):
        self.app, self.env, self._commands = app, env, commands

    async def worker(self, *options):
        celery = (sys.executable, "-m", "celery", "-A", "unruly", "worker", "--concurrency=1")
        quiet = ("--without-mingle", "--without-gossip", "--without-heartbeat")
        return await self._commands.spawn(*quiet, *options, program=celery, env=self.env)

    def send(self, name="ranks.fetch", **arguments):
        return self.app.send_task(name, (), {"tenant_id": "acme", "operation": "rank", **arguments})

    async def outcome(self, sent):
        """The result, or the exception."""
        await eventually(sent.ready, 90)
        return sent.result

    async def run(self, *name, **arguments):
        return await self.outcome(self.send(*name, **arguments))

    def dead_letters(self):
        with self.app.connection() as connection, connection.SimpleQueue("queue.deadletter") as q:
            letters = []
            with suppress(q.Empty):
                while message := q.get_nowait():
                    letters.append(message.payload)
                    message.ack()
            return letters


@pytest.fixture
async def broker(commands, folder):
    """Celery's settings: the filesystem transport, or Redis if CROSSDOCK_TEST_REDIS is set."""
    if os.environ.get("CROSSDOCK_TEST_REDIS"):
        path = folder / "redis.sock"
        await commands.spawn("--port", 0, "--unixsocket", path, program=["redis-server"])
        await eventually(path.exists)
        return {"broker_url": f"redis+socket://{path}"}
    (folder / "queue").mkdir()
    places = dict.fromkeys(["data_folder_in", "data_folder_out"], str(folder / "queue"))
    options = {**places, "control_folder": str(folder / "control"), "polling_interval": 0.05}
    return {"broker_url": "filesystem://", "broker_transport_options": options}


@pytest.fixture
async def tasks(broker, commands, folder, database_url, cds):
    write_python_files("docs/your-provider.md", folder)
    shutil.copy(Path(__file__).with_name("unruly.py"), folder)
    shutil.copy(whole_messages.__file__, folder)
    (folder / "results").mkdir()
    options = {
        **broker,
        "result_backend": f"file://{folder}/results",
        "worker_enable_remote_control": False,
        "worker_lost_wait": 0.1,
    }
    env = {
        "CELERY_OPTIONS": json.dumps(options),
        "CROSSDOCK_CONFIG": commands.config(database={"url": database_url}),
        "RANKS_URL": f"http://127.0.0.1:{cds.port}",
    }
    with Celery(set_as_current=False) as app:
        app.conf.update(options)
        yield Tasks(app, commands, env)
        await asyncio.to_thread(app.pool.force_close_all)
