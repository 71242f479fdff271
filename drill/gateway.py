"""One gateway of the deployment, restarted as a supervisor would restart it."""

import asyncio
import json
import signal
from contextlib import suppress
from typing import Any

from harness.commands import Command, Commands, EndedEarly

_STOP_SECONDS = 60


class SupervisedGateway:
    """A `crossdock serve` with one role, which keeps its name and port from launch to launch."""

    def __init__(self, name: str, role: str, port: int, commands: Commands, config: str) -> None:
        self.name = name
        self.role = role
        self.url = f"http://127.0.0.1:{port}"
        self.up = False
        # A request is excused from failing if this count changed while it was in flight.
        self.signals_sent = 0
        # These are the exit codes that did not match the signal. None means that it did not exit.
        self.bad_exits: list[int | None] = []
        self._port = port
        self._commands = commands
        self._config = config
        self._launches: list[Command] = []

    @property
    def process(self) -> asyncio.subprocess.Process:
        return self._launches[-1].process

    @property
    def log(self) -> str:
        """What all of its launches have written to standard error."""
        return "\n".join(launch.errors for launch in self._launches)

    async def start(self) -> None:
        """Launch it until it stays up, because it exits at once while the database is down."""
        while not self.up:
            launch = await self._commands.spawn_gateway(
                self._config, "--roles", self.role, port=self._port
            )
            self._launches.append(launch)
            with suppress(EndedEarly):
                await launch.address()
                self.up = True

    def send(self, number: signal.Signals) -> None:
        self.up = number is signal.SIGCONT
        self.signals_sent += 1
        self.process.send_signal(number)

    async def stop(self, number: signal.Signals) -> None:
        """End the process with a signal, and note it if the process does not end as it should."""
        if self.process.returncode is None:
            self.send(number)
        self.up = False
        with suppress(TimeoutError):
            await asyncio.wait_for(self.process.wait(), _STOP_SECONDS)
        expected_code = 0 if number is signal.SIGTERM else -number
        if self.process.returncode != expected_code:
            self.bad_exits.append(self.process.returncode)
        await self.kill()

    async def kill(self) -> None:
        if self._launches:
            await self._launches[-1].stop(signal.SIGKILL)

    def log_records(self) -> list[dict[str, Any]]:
        """The log's JSON lines. A killed process can leave half a line, which is skipped."""
        lines = self.log.splitlines()
        return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("}")]
