"""The comparisons report a break, and let an addition pass."""

import json
import os
import subprocess
import sys

import pytest

from tests.upgrade.compare.commands import command_breaks
from tests.upgrade.compare.names import name_breaks
from tests.upgrade.compare.routes import route_breaks
from tests.upgrade.compare.tables import table_breaks
from tests.upgrade.compare.values import value_breaks
from tests.upgrade.versions import PROBES

MODULE = """
__all__ = ["Api"]

class Api:
    @classmethod
    def call(cls, {parameters}): ...
"""


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("tenant, limit=5, *, trace=None", []),
        ("tenant='default', limit=5", []),
        ("tenant, limit=6", ["changed the default of limit from 5"]),
        ("tenant, *, limit=5", ["no longer takes limit at position 1"]),
        ("tenant", ["lost the parameter limit"]),
        ("tenant, limit=5, *, trace", ["newly requires the parameter trace"]),
    ],
)
def test_signatures(tmp_path, parameters, expected):
    def describe(parameters):
        (tmp_path / "sample.py").write_text(MODULE.format(parameters=parameters))
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", PROBES / "describe_names.py", "sample"]
        return json.loads(subprocess.check_output(command, env=environment))

    breaks = name_breaks(describe("tenant, limit=5"), describe(parameters))
    assert list(breaks) == [f"sample.Api.call {words}" for words in expected]


def test_answers():
    old = {"id": 1, "rows": [{"price": "1.50"}]}
    assert list(value_breaks(old, {**old, "added": 2}, "body")) == []
    assert list(value_breaks(old, {"rows": [{"price": "1.5"}]}, "body")) == [
        "body.id is gone",
        "body.rows[0].price was '1.50' and is now '1.5'",
    ]


def test_tables():
    def dump(*rows):
        return {"loans": {"columns": list(rows[0]), "rows": rows}}

    old = dump({"id": "1"}, {"id": "1"})
    assert list(table_breaks(old, dump(*[{"id": "1", "added": None}] * 3))) == []
    (lost_row,) = table_breaks(old, dump({"id": "1"}))
    assert lost_row.startswith("table loans lost or changed 1 of 2 rows")


def test_routes():
    def document(**schema):
        body = {"content": {"json": {"schema": {"type": "object", **schema}}}}
        return {"paths": {"/jobs": {"post": {"requestBody": body, "responses": {"200": body}}}}}

    text = {"type": "string"}
    old = document(properties={"id": text, "note": text}, required=["id"])
    wider = document(properties={"id": text, "note": text, "added": text}, required=["id"])
    assert list(route_breaks(old, wider)) == []
    changed = document(properties={"id": text, "note": text}, required=["note"])
    assert list(route_breaks(old, changed)) == [
        "POST /jobs body json.note is newly required",
        "POST /jobs 200 json.id may now be absent",
    ]
    assert list(route_breaks(old, {"paths": {}})) == ["POST /jobs is gone"]


def test_flags():
    port = {"required": False, "type": "int", "default": 8000, "choices": [], "variables": []}
    old = {"serve": {"--port": port}}
    assert list(command_breaks(old, {"serve": {"--port": port, "-p": port}})) == []
    assert list(command_breaks(old, {"serve": {"-p": port}})) == ["`serve` --port is gone"]
