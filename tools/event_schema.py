"""Rewrites the published JSON Schema of decision events from their model."""

import json

from domain.decisions.event import event_schema
from rest_compat.contract import EVENT_SCHEMA

if __name__ == "__main__":
    EVENT_SCHEMA.write_text(json.dumps(event_schema(), indent=2) + "\n")
