"""Schemathesis, seeded, against the demo."""

import os
import sys
from pathlib import Path

import pytest

EXAMPLES = 40 if os.environ.get("CROSSDOCK_TEST_LONG") else 15
# Not `positive_data_acceptance`: no schema can say that a date is on the calendar.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,negative_data_rejection"
)


@pytest.mark.parametrize("path", ["openapi.json", "graphql"])
async def test_no_5xx_and_no_departure_from_the_contract(commands, path):
    demo = await commands.spawn("demo", "--port", 0)
    fuzzer = await commands.run(
        *("run", f"{await demo.address()}/{path}", "--seed=1", f"--max-examples={EXAMPLES}"),
        *(f"--checks={CHECKS}", "--generation-database=none", "--no-shrink"),
        env={"SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("fuzzing_hooks.py"))},
        program=[Path(sys.executable).with_name("schemathesis")],
    )
    assert fuzzer.code == 0, fuzzer.output[-12000:]
    assert [line for line in demo.logs() if line["level"] == "error"] == []
