"""Starts what a benchmark needs, on loopback, and stops it afterwards."""

import os
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil

from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.embedded.process import free_ports, running_server
from crossdock.embedded.s3 import BUCKET, local_s3
from harness.apache_kafka import apache_kafka
from harness.commands import Command, Commands
from harness.postgres import Sql
from harness.provider_process import ProviderProcess
from harness.versions import Version, WorkingTree


class Gateway(NamedTuple):
    """A running `crossdock serve`."""

    url: str
    command: Command
    process: psutil.Process
    # The client blocks, which adds less to a timed request than an asynchronous one would. That is
    # safe here because every server is in another process.
    client: httpx.Client


class Testbed:
    """A temporary folder and a PostgreSQL server, where one version of Crossdock is measured.

    Whatever its methods start is stopped when the `open_testbed` block is left.
    """

    def __init__(self, commands: Commands, database_url: str) -> None:
        self._commands = commands
        self.folder = commands.folder
        self.sql = Sql(database_url)

    async def start_gateway(self, *flags: str, **settings: Any) -> Gateway:
        command = await self._commands.spawn_gateway(self._config(**settings), *flags)
        url = await command.address()
        client = httpx.Client(base_url=url, timeout=120, trust_env=False)
        self._commands.enter_context(client)
        client.get("/readyz").raise_for_status()
        return Gateway(url, command, psutil.Process(command.process.pid), client)

    async def migrate(self) -> None:
        """Create the tables, for a workload that fills them before any gateway has started."""
        done = await self._commands.run("migrate", "--config", self._config())
        assert done.code == 0, done.errors

    async def settle_database(self) -> None:
        """Do the upkeep that follows a bulk load now, so that it does not fall in a measurement."""
        await self.sql.run("VACUUM ANALYZE")
        await self.sql.run("CHECKPOINT")

    async def start_provider(self, **behaviour: Any) -> ProviderProcess:
        return await ProviderProcess.start(self._commands, **behaviour)

    def start_s3(self) -> dict[str, Any]:
        """Return the `export` settings that reach the new server."""
        s3 = self._commands.enter_context(local_s3(self.folder / "s3"))
        return {"destination": f"s3://{BUCKET}/exports", "s3": s3}

    def start_kafka(self) -> str:
        """Start Apache Kafka, and return its `host:port`."""
        return self._commands.enter_context(apache_kafka(self.folder / "kafka"))

    def start_peer(self, *command: object, **environment: str) -> str:
        """Start another server and return its URL. `{port}` in the command becomes a free port."""
        (port,) = free_ports(1)
        words = [str(word).replace("{port}", str(port)) for word in command]
        variables = {**os.environ, **WorkingTree().environment, **environment}
        log = self.folder / f"peer-{port}.log"
        self._commands.enter_context(running_server(words, port, log, variables))
        return f"http://127.0.0.1:{port}"

    def _config(self, **settings: Any) -> str:
        database = {"url": self.sql.url}
        return self._commands.config(database=database, dataDir=str(self.folder), **settings)


@asynccontextmanager
async def open_testbed(version: Version | None = None) -> AsyncIterator[Testbed]:
    """Its gateways run `version`, which by default is the working tree."""
    with tempfile.TemporaryDirectory(prefix="crossdock-") as name:
        folder = Path(name)
        folder.chmod(0o755)  # PostgreSQL runs as another user when we run as root.
        with EmbeddedPostgres(folder / "pg").shared() as database_url:
            async with Commands(folder, version) as commands:
                yield Testbed(commands, database_url)


def cds_and_cro(provider: ProviderProcess, **policy: Any) -> dict[str, Any]:
    """The `providers` settings that send both sources to one provider, under the same policy."""
    return {
        name: {"url": f"{provider.url}/{name}/{{accountId}}", **policy} for name in ("CDS", "CRO")
    }
