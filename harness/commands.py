"""Launches `crossdock`, and other programs, in processes of their own."""

import asyncio
import json
import os
import re
import signal
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any, Self

import psutil
import yaml

from harness.versions import Version, WorkingTree
from harness.waiting import eventually

_PATIENCE_SECONDS = 120


class EndedEarly(Exception):
    """A server's process ended before it listened. The message is what it wrote to stderr."""


class Command:
    """One launched process, whose standard output and error are kept in files."""

    def __init__(self, process: asyncio.subprocess.Process, output: Path, errors: Path) -> None:
        self.process = process
        self._output_file = output
        self._errors_file = errors

    @property
    def output(self) -> str:
        return self._output_file.read_text()

    @property
    def errors(self) -> str:
        return self._errors_file.read_text()

    @property
    def code(self) -> int | None:
        """The exit code, or None while the process runs."""
        return self.process.returncode

    def logs(self, event: str | None = None) -> list[dict[str, Any]]:
        """The finished lines of standard error, every one of which must be JSON."""
        lines = (json.loads(line) for line in self.errors.split("\n")[:-1])
        return [line for line in lines if event in (None, line["event"])]

    def children(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children(recursive=True)

    async def ended(self) -> Self:
        await asyncio.wait_for(self.process.wait(), _PATIENCE_SECONDS)
        return self

    async def stop(self, number: signal.Signals = signal.SIGTERM) -> Self:
        """Signal the process and wait for it. One that does not end is killed, and that raises."""
        with suppress(ProcessLookupError):
            self.process.send_signal(number)
            self.process.send_signal(signal.SIGCONT)  # A suspended process cannot act on a signal.
        try:
            return await self.ended()
        except TimeoutError:
            self.process.kill()
            raise

    async def address(self) -> str:
        """Wait until a server prints where it listens, and return that as `http://host:port`."""

        def printed() -> re.Match[str] | None:
            if self.code is not None:
                raise EndedEarly(self.errors)
            return re.search(r"http://[\d.:]+", self.output)

        return (await eventually(printed, _PATIENCE_SECONDS))[0]


class Commands(AsyncExitStack):
    """Launches processes in one working folder, and stops those still running when it is left."""

    def __init__(self, folder: Path, version: Version | None = None) -> None:
        super().__init__()
        self.folder = folder
        self.version = version or WorkingTree()
        self._file_numbers = count()

    def config(self, **settings: Any) -> str:
        """Write a settings file, and return its path."""
        path = self.folder / f"settings-{next(self._file_numbers)}.yaml"
        path.write_text(yaml.safe_dump(settings))
        return str(path)

    async def spawn(
        self,
        *arguments: object,
        env: Mapping[str, str] | None = None,
        program: Sequence[str | Path] | None = None,
    ) -> Command:
        """Start this version's `crossdock`, or another `program`, without waiting for it."""
        variables = dict(os.environ)
        if program is None:
            program = self.version.crossdock
            variables.update(self.version.environment)
        variables.update(env or {})

        number = next(self._file_numbers)
        output, errors = self.folder / f"{number}.out", self.folder / f"{number}.err"
        with output.open("w") as stdout, errors.open("w") as stderr:
            process = await asyncio.create_subprocess_exec(
                *program,
                *map(str, arguments),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=self.folder,
                env=variables,
            )
        command = Command(process, output, errors)
        self.push_async_callback(self.clean_up, command, arguments)
        return command

    async def run(self, *arguments: object, **options: Any) -> Command:
        """Like `spawn`, but return when the process has ended."""
        command = await self.spawn(*arguments, **options)
        return await command.ended()

    async def spawn_gateway(self, config: str, *flags: object, port: int = 0) -> Command:
        """Start `crossdock serve`. It is ready once its `address()` returns."""
        return await self.spawn("serve", "--port", port, "--config", config, *flags)

    async def clean_up(self, command: Command, arguments: Sequence[object]) -> None:
        """Runs for each process when the block is left, for the newest first."""
        await command.stop()
