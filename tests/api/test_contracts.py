from pathlib import Path

from graphql import is_introspection_type, parse, validate
from openapi_spec_validator import validate as validate_openapi
from openapi_spec_validator import validate_url

import schema
from resolvers.explorer import examples
from resolvers.root import build_schema
from resolvers.transport.library_internals import core_schema
from rest_compat.app import PATHS
from rest_compat.contract import CONTRACTS


async def test_the_served_contract_is_valid_and_has_exactly_the_routes(start):
    document = (await (await start()).get("/openapi.json")).json()
    validate_openapi(document)
    declared = {(p, m.upper()) for p, item in document["paths"].items() for m in item}
    assert declared == {(path, method) for path, methods in PATHS.items() for method in methods}


def test_the_fetch_contract_stands_alone():
    validate_url((CONTRACTS / "fetch.yaml").as_uri())
    assert ".yaml#" not in (CONTRACTS / "fetch.yaml").read_text()


def test_the_committed_schema_is_current():
    committed = Path(schema.__file__).with_name("schema.graphql").read_text()
    assert committed == f"{build_schema()}\n", "run `make generate`"


def test_every_type_field_and_argument_has_a_description():
    bare = []
    for kind in core_schema(build_schema()).type_map.values():
        if not is_introspection_type(kind):
            parts = {kind.name: kind}
            for name, field in getattr(kind, "fields", {}).items():
                parts[f"{kind.name}.{name}"] = field
                parts |= {f"{name}({k})": v for k, v in getattr(field, "args", {}).items()}
            bare += [name for name, part in parts.items() if not part.description]
    assert bare == []


def test_the_explorers_examples_are_valid():
    executable = core_schema(build_schema())
    assert examples()
    assert [error for text in examples() for error in validate(executable, parse(text))] == []
