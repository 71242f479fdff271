"""One process of the product, restarted as a supervisor would."""

import asyncio
import json
import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx

_STOP_SECONDS = 60


class Member:
    process: asyncio.subprocess.Process

    def __init__(self, name: str, role: str, port: int, installed: Path, config: Path) -> None:
        self.name, self.role, self.url = name, role, f"http://127.0.0.1:{port}"
        self.log = config.with_name(f"{name}.log")
        self.up = False
        self.disturbances = 0  # a request that a fault overlapped is excused
        self.bad_exits: list[int | None] = []
        self._env = {**os.environ, "PYTHONPATH": str(installed)}
        program = installed / "bin/crossdock"
        self._command = (
            program,
            "serve",
            f"--config={config}",
            f"--roles={role}",
            f"--port={port}",
        )

    async def start(self, client: httpx.AsyncClient) -> None:
        """It exits at once while the database is down, so try until it is ready."""
        await self._spawn()
        while True:
            with suppress(httpx.TransportError):
                if (await client.get(f"{self.url}/healthz")).is_success:
                    self.up = True
                    return
            if self.process.returncode is not None:
                await self._spawn()
            await asyncio.sleep(0.2)

    def send(self, number: signal.Signals) -> None:
        self.up = number is signal.SIGCONT
        self.disturbances += 1
        self.process.send_signal(number)

    async def stop(self, number: signal.Signals) -> None:
        if self.process.returncode is None:
            self.send(number)
        with suppress(TimeoutError):
            await asyncio.wait_for(self.process.wait(), _STOP_SECONDS)
        if self.process.returncode != (0 if number is signal.SIGTERM else -number):
            self.bad_exits.append(self.process.returncode)
        if self.process.returncode is None:
            self.process.kill()
            await self.process.wait()

    def logged(self) -> list[dict[str, Any]]:
        lines = self.log.read_text().splitlines()
        return [json.loads(line) for line in lines if line[:1] == "{" and line[-1] == "}"]

    async def _spawn(self) -> None:
        with self.log.open("a") as log:
            self.process = await asyncio.create_subprocess_exec(
                *self._command, stdout=log, stderr=log, cwd=self.log.parent, env=self._env
            )
