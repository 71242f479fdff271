"""Settings that a release accepted load to the same values today.

Both versions load the same files and variables, so the classes behind the keys are free to change.
"""

import asyncio
import json
from dataclasses import asdict

import pytest

from tests.upgrade.compare import assert_no_breaks
from tests.upgrade.compare.settings import settings_breaks
from tests.upgrade.settings_cases import settings_cases

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_every_key_keeps_its_default_its_type_and_its_variable(old, today):
    cases = settings_cases(await old.probe("describe_settings"))
    file = old.commands.folder / "settings-cases.json"
    file.write_text(json.dumps([asdict(case) for case in cases]))
    was, now = await asyncio.gather(*(each.probe("load_settings", file) for each in (old, today)))

    # The release may refuse a limit that clashes with another key, but every key must be tried.
    accepted = {(c.key, c.way) for c, r in zip(cases, was, strict=True) if _is_set(c, r)}
    untried = sorted({(case.key, case.way) for case in cases} - accepted)
    assert not untried, "The release refuses these keys' values. Add to SAMPLES in settings_cases."

    assert_no_breaks(settings_breaks(cases, was, now))


def _is_set(case, result):
    return case.value is not None and "settings" in result
