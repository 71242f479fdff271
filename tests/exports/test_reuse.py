from datetime import date
from pathlib import Path

import pytest

from tests.support.exports import ECHO, download, export, source


@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize(
    ("last_reused", "first_generated"),
    [(date(2024, 2, 29), 20240301), (date(2023, 12, 31), 20240101)],
)
async def test_the_boundary_follows_the_calendar(start, sql, verify, last_reused, first_generated):
    days = (await sql.value("SELECT (now() AT TIME ZONE 'UTC')::date") - last_reused).days
    gateway = await start(export=source(ECHO), file={"reuse": {"days": days, "verify": verify}})
    for day, reused in ((int(f"{last_reused:%Y%m%d}"), 1), (first_generated, 0)):
        first, second = [await export(gateway, "A", day=day) for _ in range(2)]
        assert (second["filesReused"], second["filesGenerated"]) == (reused, 1 - reused)
        assert (second["dataContent"] == first["dataContent"]) is bool(reused)


async def test_with_reuse_off_every_job_generates_and_the_registry_follows(start, sql):
    gateway = await start(export=source(ECHO), file={"reuse": {"enabled": False}})
    _, second = [await export(gateway, "A") for _ in range(2)]
    assert second["filesGenerated"] == 1
    latest = second["dataContent"][0]["s3Path"]
    assert await sql.column("SELECT s3_path FROM export_artifact") == [latest]


async def test_a_deleted_file_is_generated_again_at_no_cost_in_attempts(start, sql):
    gateway = await start(export=source(ECHO), retry={"maxAttempts": 1})
    first = await export(gateway, "A", "B")
    Path(first["dataContent"][0]["s3Path"].removeprefix("file://")).unlink()
    second = await export(gateway, "A", "B")
    assert (second["filesGenerated"], second["filesReused"]) == (1, 1)
    assert b"A,20240202" in await download(gateway, second)
    assert await sql.value("SELECT max(attempt_count) FROM export_job_input") == 1


@pytest.mark.parametrize("verify", [True, False])
async def test_a_large_mixed_job_reuses_some_and_generates_the_rest(start, verify):
    gateway = await start(export=source(ECHO), file={"reuse": {"verify": verify}})
    keys = [f"K{number}" for number in range(150)]
    await export(gateway, *keys[::2])
    job = await export(gateway, *keys)
    assert (job["filesGenerated"], job["filesReused"]) == (75, 75)
    assert all(f"/{file['indexKey']}_" in file["s3Path"] for file in job["dataContent"])
