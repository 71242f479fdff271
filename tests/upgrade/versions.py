"""Runs programs under a version of Crossdock: an installed release, or the working tree."""

import json
from pathlib import Path

PROBES = Path(__file__).with_name("probes")


class Runner:
    """Starts one version's commands, gateways and probes, each in a process of its own."""

    def __init__(self, version, commands):
        self.version, self.commands = version, commands

    async def crossdock(self, *arguments):
        """Run a `crossdock` command that must succeed, and return what it printed."""
        return await self._output_of(self.version.crossdock, arguments, {})

    async def probe(self, name, *arguments, env=None):
        """Run a script from the probes folder, and return the JSON that it printed."""
        script = [PROBES / f"{name}.py", *arguments]
        return json.loads(await self._output_of(self.version.python, script, env or {}))

    async def serve(self, config, *flags):
        command = await self.commands.spawn(
            *("serve", "--port", 0, "--config", config, *flags),
            program=self.version.crossdock,
            env=self.version.environment,
        )
        gateway = await self.commands.connect(command)
        # The test client checks answers against today's contract, which a release need not meet.
        gateway.event_hooks = {}
        return gateway

    async def _output_of(self, program, arguments, env):
        env = {**env, **self.version.environment}
        done = await self.commands.run(*arguments, program=program, env=env)
        words = " ".join(map(str, [*program, *arguments]))
        assert done.code == 0, f"`{words}` failed:\n{done.errors[-3000:]}"
        return done.output


async def stop(gateway):
    """Stop a gateway as an operator would, so that it writes what it holds in memory."""
    stopped = await gateway.command.stop()
    assert stopped.code == 0, stopped.errors[-3000:]
