import asyncio
import json
import os
import re
import signal
import sys
from contextlib import AsyncExitStack, suppress
from itertools import count

import psutil
import yaml

from tests.support.gateway import Client
from tests.support.waiting import eventually


class Command:
    def __init__(self, process, output, errors):
        self.process, self._output, self._errors = process, output, errors

    @property
    def output(self):
        return self._output.read_text()

    @property
    def errors(self):
        return self._errors.read_text()

    @property
    def code(self):
        return self.process.returncode

    def logs(self, event=None):
        lines = (json.loads(line) for line in self.errors.split("\n")[:-1])
        return [line for line in lines if event in (None, line["event"])]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    async def ended(self):
        await asyncio.wait_for(self.process.wait(), 120)
        return self

    async def stop(self, number=signal.SIGTERM):
        with suppress(ProcessLookupError):
            self.process.send_signal(number)
            self.process.send_signal(signal.SIGCONT)
        return await self.ended()

    async def address(self):
        def printed():
            assert self.code is None, self.errors
            return re.search(r"http://[\d.:]+", self.output)

        return (await eventually(printed, 120))[0]


class Commands(AsyncExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self._numbers = count()

    def config(self, **tree):
        path = self.folder / f"settings-{next(self._numbers)}.yaml"
        path.write_text(yaml.safe_dump(tree))
        return str(path)

    async def spawn(self, *arguments, env=None, program=(sys.executable, "-m", "crossdock")):
        number = next(self._numbers)
        output, errors = self.folder / f"{number}.out", self.folder / f"{number}.err"
        with output.open("w") as stdout, errors.open("w") as stderr:
            process = await asyncio.create_subprocess_exec(
                *program,
                *map(str, arguments),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=self.folder,
                env={**os.environ, **(env or {})},
            )
        command = Command(process, output, errors)
        self.callback(lambda: print(arguments, command.errors[-3000:]))
        self.push_async_callback(command.stop)
        return command

    async def run(self, *arguments, **options):
        return await (await self.spawn(*arguments, **options)).ended()

    async def connect(self, command):
        client = await self.enter_async_context(Client(await command.address()))
        client.command = command
        return client

    async def serve(self, *arguments, **tree):
        config = self.config(**tree)
        command = await self.spawn("serve", "--port", 0, "--config", config, *arguments)
        return await self.connect(command)
