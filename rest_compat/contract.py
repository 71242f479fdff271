"""The OpenAPI contract: one checked-in file for each system, served as one document."""

import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

CONTRACTS = Path(__file__).with_name("contracts")


def openapi_document() -> dict[str, Any]:
    document: dict[str, Any] = {
        "openapi": "3.1.0",
        "info": {"title": "Crossdock", "version": version("crossdock")},
        "paths": {},
        "components": {},
    }
    for path in sorted(CONTRACTS.glob("*.yaml")):
        # References between the files become references within the document.
        contract = yaml.safe_load(re.sub(r"\w+\.yaml#", "#", path.read_text(encoding="utf-8")))
        document["paths"] |= contract["paths"]
        for kind, components in contract["components"].items():
            document["components"].setdefault(kind, {}).update(components)
    return document
