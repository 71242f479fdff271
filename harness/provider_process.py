"""Runs the fake provider's lean mode in a process of its own, which the caller cannot slow."""

import asyncio
import json
from typing import Any, Self
from urllib.parse import quote

import httpx
import uvloop

from harness.commands import Commands
from harness.lean_mode import CONTROL_PATH, Behaviour, LeanMode
from harness.provider import FakeProvider
from harness.versions import WorkingTree


class ProviderProcess:
    """Steers a lean provider that runs in another process."""

    def __init__(self, url: str, client: httpx.AsyncClient) -> None:
        self.url = url
        self._client = client

    @classmethod
    async def start(cls, commands: Commands, **behaviour: Any) -> Self:
        """The keywords are fields of Behaviour. The process ends when `commands` is left."""
        tree = WorkingTree()
        command = await commands.spawn("-m", __name__, program=tree.python, env=tree.environment)
        client = await commands.enter_async_context(httpx.AsyncClient(trust_env=False))
        provider = cls(await command.address(), client)
        await provider.change(**behaviour)
        return provider

    async def change(self, **behaviour: Any) -> None:
        """Set fields of Behaviour, as in `down=True` or `slow_every=20, slow_ms=500`."""
        Behaviour(**behaviour)  # A misspelt field fails here, where the caller can see why.
        await self._control(behaviour)

    async def calls(self) -> int:
        """How many calls the provider has seen, including those that it refused."""
        return await self._control({})

    async def _control(self, changes: dict[str, Any]) -> int:
        response = await self._client.put(f"{self.url}{CONTROL_PATH}?{quote(json.dumps(changes))}")
        return response.raise_for_status().json()


async def _serve_until_killed() -> None:
    async with FakeProvider(lean=LeanMode(Behaviour())) as provider:
        print(provider.url, flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    uvloop.run(_serve_until_killed())
