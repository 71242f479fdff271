"""The OpenAPI contract: one checked-in file for each system, served as one document."""

import json
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

CONTRACTS = Path(__file__).with_name("contracts")
EVENT_SCHEMA = CONTRACTS / "decision-event.schema.json"


def openapi_document() -> dict[str, Any]:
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
    return document


def _read(path: Path) -> Any:
    """References between the files become references within the one document."""
    text = json.dumps(yaml.safe_load(path.read_bytes()))
    text = re.sub(r'"[\w.-]+\.(yaml|json)#', '"#', text)
    return json.loads(text.replace("#/$defs/", "#/components/schemas/"))
