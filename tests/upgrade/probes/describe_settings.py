"""Prints the JSON Schema of the settings file."""

import json

from crossdock.settings import Settings

print(json.dumps(Settings.model_json_schema(by_alias=True)))
