"""Data that a release stored opens, whole, under today's code."""

import subprocess

import pytest

from tests.support.manual import ROOT
from tests.upgrade.compare import assert_no_breaks
from tests.upgrade.compare.tables import table_breaks

pytestmark = pytest.mark.asyncio(loop_scope="session")

# A running process lists its open breakers here, and removes them when it stops.
EMPTY_AFTER_A_STOP = {"provider_open_breakers"}


async def test_the_release_stored_rows_in_every_table(recording):
    empty = {name for name, table in recording.tables.items() if not table["rows"]}
    empty -= EMPTY_AFTER_A_STOP
    assert recording.tables
    assert not empty, f"A migration could damage {empty} unseen. Add data in scenario/store_data.py"


async def test_every_row_and_column_outlasts_the_migrations(recording, migrated_tables):
    assert_no_breaks(table_breaks(recording.tables, migrated_tables))


@pytest.mark.parametrize("kind", ["rest", "rest_cursors", "graphql", "graphql_cursors"])
async def test_the_same_requests_get_the_same_answers(breaks_in_reads, kind):
    assert_no_breaks(breaks_in_reads[kind])


async def test_released_migrations_are_unedited(release):
    # Files are matched by name, so that the folder of migrations may move.
    git = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*/versions/*"]
    listed = subprocess.check_output(git, cwd=ROOT, text=True).splitlines()
    today = {path.name: path.read_bytes() for name in listed if (path := ROOT / name).is_file()}
    released = sorted(release.source.glob("**/migrations/versions/*.*"))
    assert released
    assert_no_breaks(
        f"the released migration {path.name} {'was edited' if path.name in today else 'is gone'}"
        for path in released
        if today.get(path.name) != path.read_bytes()
    )
