"""A program that imports a release, or a script that runs its command, works with today's."""

import asyncio

import pytest

from tests.upgrade.compare import assert_no_breaks
from tests.upgrade.compare.commands import command_breaks
from tests.upgrade.compare.names import name_breaks

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_commands_keep_their_arguments_and_options(old, today):
    was, now = await asyncio.gather(*(each.probe("describe_commands") for each in (old, today)))
    assert was["crossdock serve"]["--config"]["variables"] == ["CROSSDOCK_CONFIG"]
    assert_no_breaks(command_breaks(was, now))


@pytest.mark.parametrize(
    ("module", "unlisted", "known_member"),
    [
        ("crossdock", ["CeleryProviderTask"], "CeleryProviderTask.provider_class"),
        ("crossdock_client", [], "fetch_data_provider_sources.sync"),
        ("crossdock_client.generated.models", [], "ErrorResponse.message"),
    ],
    ids=["gateway", "client", "client_models"],
)
async def test_exported_names_keep_their_signatures(old, today, module, unlisted, known_member):
    probes = (each.probe("describe_names", module, *unlisted) for each in (old, today))
    was, now = await asyncio.gather(*probes)
    assert f"{module}.{known_member}" in was
    assert_no_breaks(name_breaks(was, now))
