"""The OpenAPI contract: one checked-in file for each system, served as one document."""

import json
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from domain.fetch.catalog import Catalog
from rest_compat.fetch_contract import add_sources

CONTRACTS = Path(__file__).with_name("contracts")
EVENT_SCHEMA = CONTRACTS / "decision-event.schema.json"


def openapi_document(catalog: Catalog | None = None) -> dict[str, Any]:
    document: dict[str, Any] = {
        "openapi": "3.1.0",
        "info": {"title": "Crossdock", "version": version("crossdock")},
        "paths": {},
        "components": {"schemas": _read(EVENT_SCHEMA)["$defs"]},
    }
    for contract in map(_read, sorted(CONTRACTS.glob("*.yaml"))):
        document["paths"] |= contract["paths"]
        for kind, components in contract["components"].items():
            document["components"].setdefault(kind, {}).update(components)
    if catalog:
        add_sources(document, catalog)
    # Any route can be refused at the gate, so that is said once, in fetch.yaml.
    fetch = document["paths"]["/v1/fetch"]["post"]
    refusals = {status: fetch["responses"][status] for status in ("401", "403", "429", "503")}
    for operation in (each for item in document["paths"].values() for each in item.values()):
        operation["responses"] = refusals | operation["responses"]
        if "requestBody" in operation:
            operation["responses"]["408"] = fetch["responses"]["408"]
    return document | {"security": [{"bearer": []}, {}]}


def fetch_contract(catalog: Catalog) -> str:
    """fetch.yaml as it stands alone, with this gateway's own sources."""
    path = CONTRACTS / "fetch.yaml"
    if catalog.is_built_in:
        return path.read_text(encoding="utf-8")
    contract = _read(path)
    add_sources(contract, catalog)
    # Going through JSON writes shared parts out. Some generators stumble on YAML's aliases.
    return yaml.safe_dump(json.loads(json.dumps(contract)), sort_keys=False)


def _read(path: Path) -> Any:
    """References between the files become references within the one document."""
    text = json.dumps(yaml.safe_load(path.read_bytes()))
    text = re.sub(r'"[\w.-]+\.(yaml|json)#', '"#', text)
    return json.loads(text.replace("#/$defs/", "#/components/schemas/"))
