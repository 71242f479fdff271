"""Starts what a benchmark needs, on loopback, and stops it afterwards."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

import httpx
import psutil
import yaml

from crossdock.embedded.postgres import EmbeddedPostgres
from crossdock.embedded.process import free_ports, running_server

ROOT = Path(__file__).parent.parent


class Server(NamedTuple):
    url: str
    process: psutil.Process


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

    def provider(self, milliseconds: int) -> str:
        return self.server(sys.executable, "-m", "bench.provider", "{port}", milliseconds).url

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
