"""The steps of an upgrade, as fixtures that run once for each release in releases.txt.

Each step asks for the one before it and keeps what it saw, so the tests can run in any order:
`recording`, `migrated_tables`, `breaks_in_reads`, and last `gateway`, which changes the data.
"""

import tempfile
from pathlib import Path

import pytest
import pytest_asyncio
from graphql import build_schema

from harness.releases import ReleaseUnavailable, install_release, listed_releases
from harness.versions import WorkingTree
from tests.support.command import Commands
from tests.upgrade.scenario.answers import answer_breaks
from tests.upgrade.scenario.run_release import run_release
from tests.upgrade.scenario.site import open_site
from tests.upgrade.versions import Runner, stop

once_for_each_release = pytest_asyncio.fixture(scope="session", loop_scope="session")


@pytest.fixture(scope="session", params=listed_releases(), ids=lambda commit: commit[:7])
def release(request):
    try:
        return install_release(request.param)
    except ReleaseUnavailable as error:
        reason = str(error)
    pytest.fail(reason, pytrace=False)


@once_for_each_release
async def release_commands(release):
    with tempfile.TemporaryDirectory(prefix="crossdock-upgrade-") as folder:
        Path(folder).chmod(0o755)  # PostgreSQL runs as another user when the tests run as root.
        async with Commands(Path(folder)) as commands:
            yield commands


@once_for_each_release
async def old(release, release_commands):
    """Runs the release."""
    return Runner(release, release_commands)


@once_for_each_release
async def today(release_commands):
    """Runs the working tree, in the same folder as the release."""
    return Runner(WorkingTree(), release_commands)


@once_for_each_release
async def old_schema(old):
    return build_schema(await old.crossdock("schema"))


@once_for_each_release
async def site(release_commands, s3_server, kafka_server):
    async with open_site(release_commands, s3_server, kafka_server) as site:
        yield site


@once_for_each_release
async def recording(old, old_schema, site):
    return await run_release(old, old_schema, site)


@once_for_each_release
async def migrated_tables(old, today, site, recording):
    """The tables after today's migrations, and before any of today's gateways has run."""
    await today.crossdock("migrate", "--config", site.config)
    return await old.probe("dump_tables", site.data_dir)


@once_for_each_release
async def breaks_in_reads(today, site, recording, migrated_tables):
    """How today's answers fall short of the release's, while the unfinished work still waits."""
    gateway = await today.serve(site.config, "--roles", "api")
    breaks = {kind: await answer_breaks(gateway, asked) for kind, asked in recording.reads.items()}
    await stop(gateway)
    return breaks


@once_for_each_release
async def gateway(today, site, breaks_in_reads):
    """Today's gateway with every role, on the release's settings file and data."""
    gateway = await today.serve(site.config)
    yield gateway
    await stop(gateway)
