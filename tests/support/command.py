from harness import commands
from tests.support.gateway import Client


class Commands(commands.Commands):
    """The harness's launcher, with the tests' client for the gateways that it starts."""

    async def connect(self, command):
        client = await self.enter_async_context(Client(await command.address()))
        client.command = command
        return client

    async def serve(self, *arguments, **tree):
        return await self.connect(await self.spawn_gateway(self.config(**tree), *arguments))

    async def clean_up(self, command, arguments):
        try:
            await super().clean_up(command, arguments)
        finally:
            print(arguments, command.errors[-3000:])  # pytest shows it if the test failed.
