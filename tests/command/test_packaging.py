"""What the wheel's build hook does to imports, and which failed import means a missing extra."""

import sys
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder

from hatch_build import nest_imports
from tests.support.manual import ROOT


def test_the_wheel_holds_one_package_and_each_file_once(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name]
        assert b"from crossdock.domain." in archive.read("crossdock/__init__.py")
    assert {name.partition("/")[0] for name in names} == {"crossdock"}
    assert len(names) == len(set(names))
    assert "crossdock/rest_compat/contracts/fetch.yaml" in names


def test_only_imports_of_the_layers_are_rewritten():
    source = """
'''
from domain import words_in_a_string
'''
from domains import other
from . import domain
def later():
    é = 1; from domain.errors import NotFound
"""
    nested = source.replace("from domain.errors", "from crossdock.domain.errors")
    assert nest_imports(source.encode(), ["domain"], "a.py").decode() == nested


def test_a_plain_import_of_a_layer_stops_the_build():
    with pytest.raises(ValueError, match=r"a\.py, line 1: `import domain\.errors`"):
        nest_imports(b"import os, domain.errors", ["domain"], "a.py")


@pytest.mark.parametrize(("absent", "blames_celery"), [("celery", True), ("kombu", False)])
async def test_only_a_missing_celery_is_reported_as_one(commands, absent, blames_celery):
    script = f"import sys; sys.modules[{absent!r}] = None; from crossdock import CeleryProviderTask"
    done = await commands.run("-c", script, program=[sys.executable])
    assert done.code == 1
    assert ("Install the `celery` extra" in done.errors) is blames_celery
