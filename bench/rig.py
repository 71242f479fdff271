"""Starts what a benchmark needs, on loopback, and stops it afterwards."""

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import asyncpg
import httpx
import psutil
import yaml

from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.embedded.process import free_ports, running_server
from crossdock.embedded.s3 import BUCKET, local_s3

ROOT = Path(__file__).parent.parent


class Server(NamedTuple):
    url: str
    process: psutil.Process

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(60)


class Rig(ExitStack):
    def __enter__(self) -> Self:
        super().__enter__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="crossdock-")))
        self.folder.chmod(0o755)
        self.database_url = self.enter_context(EmbeddedPostgres(self.folder / "pg").shared())
        return self

    def server(self, *command: object, **environment: str) -> Server:
        """`{port}` in the command becomes a free port."""
        (port,) = free_ports(1)
        words = [str(word).replace("{port}", str(port)) for word in command]
        log = self.folder / f"{port}.log"
        env = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
        process: subprocess.Popen[bytes] = self.enter_context(running_server(words, port, log, env))
        return Server(f"http://127.0.0.1:{port}", psutil.Process(process.pid))

    def sql(self, script: str) -> None:
        asyncio.run(self._ask("execute", script))

    def value(self, query: str) -> Any:
        return asyncio.run(self._ask("fetchval", query))

    async def _ask(self, method: str, sql: str) -> Any:
        connection = await asyncpg.connect(self.database_url)
        try:
            return await getattr(connection, method)(sql)
        finally:
            await connection.close()

    def provider(self, milliseconds: int) -> str:
        return self.server(sys.executable, "-m", "bench.provider", "{port}", milliseconds).url

    def s3(self) -> dict[str, Any]:
        """The `export` settings for a new S3 server."""
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
        s3 = self.enter_context(local_s3(self.folder / "s3"))
        return {"destination": f"s3://{BUCKET}/exports", "s3": s3}

    def config(self, **settings: Any) -> str:
        with tempfile.NamedTemporaryFile("w", dir=self.folder, delete=False) as file:
            ours = {"database": {"url": self.database_url}, "dataDir": str(self.folder)}
            yaml.safe_dump({**ours, **settings}, file)
        return file.name

    def gateway(self, *arguments: str, **settings: Any) -> Server:
        serve = (sys.executable, "-m", "crossdock", "serve", "--port", "{port}")
        server = self.server(*serve, "--config", self.config(**settings), *arguments)
        httpx.get(f"{server.url}/readyz", timeout=120, trust_env=False).raise_for_status()
        return server


def two_providers(address: str) -> dict[str, Any]:
    return {name: {"url": f"{address}/{name}/{{accountId}}"} for name in ("CDS", "CRO")}


@dataclass
class Growth:
    megabytes: float = 0


@contextmanager
def peak_memory(process: psutil.Process) -> Iterator[Growth]:
    """How far the resident memory of a process and its children rises, sampled every 10 ms."""

    def resident() -> float:
        total = 0
        for each in (process, *process.children()):
            with suppress(psutil.NoSuchProcess):
                total += each.memory_info().rss
        return total / 1e6

    def sample() -> None:
        while not done.wait(0.01):
            growth.megabytes = max(growth.megabytes, resident() - before)

    growth, before, done = Growth(), resident(), threading.Event()
    threading.Thread(target=sample, daemon=True).start()
    try:
        yield growth
    finally:
        done.set()
