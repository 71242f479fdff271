"""Each version runs its own code. Otherwise the other tests would compare a version with itself."""

from pathlib import Path

import pytest

from harness.versions import WorkingTree
from tests.support.command import Commands
from tests.support.manual import ROOT
from tests.upgrade.versions import Runner

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_the_release_cannot_import_the_working_tree(release, folder, monkeypatch):
    # Both PYTHONPATH and the working folder offer it another package named crossdock.
    monkeypatch.setenv("PYTHONPATH", WorkingTree().environment["PYTHONPATH"])
    (folder / "crossdock").mkdir()
    (folder / "crossdock/__init__.py").write_text("raise SystemExit('read the working folder')")
    async with Commands(folder) as commands:
        runner = Runner(release, commands)
        found = await runner.probe("locate_modules")
        assert "serve" in await runner.crossdock("--help")

    for package in ("crossdock", "crossdock_client"):
        assert Path(found["files"][package]).is_relative_to(release.folder / "venv")
    places = map(Path, [*found["files"].values(), *found["search_path"]])
    in_the_checkout = [place for place in places if place.is_relative_to(ROOT)]
    assert [place for place in in_the_checkout if not place.is_relative_to(release.folder)] == []


async def test_today_is_the_working_tree(today):
    files = (await today.probe("locate_modules"))["files"]
    assert Path(files["crossdock"]).parent == ROOT / "crossdock"
    assert Path(files["crossdock_client"]).parent == ROOT / "clients/python/crossdock_client"
