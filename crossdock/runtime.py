"""`open_runtime`: the provider foundation for a script or a service of your own."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

from crossdock.composition import open_process, start_providers
from crossdock.database import with_database
from crossdock.logs import log_unless_configured
from crossdock.settings import load_settings
from domain.providers.runtime import ProviderRuntime


@asynccontextmanager
async def open_runtime(config: Path | str | None = None) -> AsyncIterator[ProviderRuntime]:
    """Yield what a provider's constructor takes, on the gateway's database.

    Leaving the block closes the providers, and writes the telemetry that is still waiting.

    Args:
        config: The gateway's settings file. Without it, the one that CROSSDOCK_CONFIG names.
    """
    log_unless_configured()
    settings = load_settings(config or os.environ.get("CROSSDOCK_CONFIG"))
    database = ExitStack()
    # Migrating, and starting or stopping the embedded server, would block the caller's loop.
    opening = asyncio.ensure_future(
        asyncio.to_thread(database.enter_context, with_database(settings))
    )
    try:
        async with open_process(await asyncio.shield(opening), roles=()) as process:
            runtime, _ = await start_providers(process)
            yield runtime
    finally:
        # A caller that is cancelled early must not leave a server that nobody will stop.
        await asyncio.wait([opening])
        await asyncio.to_thread(database.close)
