"""Reads events that a schema registry's serializer wrote.

Such an event starts with a zero byte and its schema's id in four more, and the rest is JSON, Avro
or Protobuf. Avro becomes JSON here, so that it takes the same validation and scan as any event.
"""

import asyncio
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from cachetools import LRUCache, TTLCache

from domain.decisions.event import MAX_EVENT_BYTES
from domain.errors import InvalidInput, TooLarge

_PREFIX_BYTES = 5
_SCHEMAS_KEPT = 1000
# A registry's replica can lag behind a producer, so an unknown id is soon asked for again.
_UNKNOWN_ID_SECONDS = 5

_AsJson = Callable[[bytes], bytes]


class RegisteredSchema(NamedTuple):
    """A schema's text, and the texts of those that it refers to, each after its own references."""

    schema_type: str
    text: str
    references: Sequence[str]


class SchemaRegistry(Protocol):
    async def schema(self, schema_id: int) -> RegisteredSchema | None:
        """Return None if the registry says that it has no such id. Raise Unavailable otherwise."""


def is_framed(body: bytes) -> bool:
    return len(body) > _PREFIX_BYTES and body[0] == 0


class RegisteredSchemas:
    """Turns framed events into JSON, and fetches each schema once."""

    def __init__(self, registry: SchemaRegistry | None) -> None:
        self._registry = registry
        self._readers: LRUCache[int, _AsJson] = LRUCache(_SCHEMAS_KEPT)
        self._unknown_ids: TTLCache[int, bool] = TTLCache(_SCHEMAS_KEPT, _UNKNOWN_ID_SECONDS)
        # Several partitions meet a new schema at the same moment.
        self._fetching = asyncio.Lock()

    async def as_json(self, body: bytes) -> bytes:
        """Raise InvalidInput or TooLarge for a bad event, and Unavailable for the registry."""
        schema_id, content = int.from_bytes(body[1:_PREFIX_BYTES]), body[_PREFIX_BYTES:]
        if len(content) > MAX_EVENT_BYTES:
            raise TooLarge
        if reader := self._readers.get(schema_id):
            return reader(content)
        if _is_json_object(content):
            return content
        if self._registry is None:
            raise InvalidInput(
                "The event starts as a schema registry's do, and is not JSON. If it is Avro, set "
                "kafka.schemaRegistry; Protobuf is not read"
            )
        async with self._fetching:
            if schema_id not in self._readers and schema_id not in self._unknown_ids:
                if schema := await self._registry.schema(schema_id):
                    self._readers[schema_id] = _reader_for(schema_id, schema)
                else:
                    self._unknown_ids[schema_id] = True
        if reader := self._readers.get(schema_id):
            return reader(content)
        raise InvalidInput(f"The schema registry has no schema with the id {schema_id}")


def _is_json_object(content: bytes) -> bool:
    # In Avro, a length before a first field's text can look like a space.
    return content.removeprefix(b"\xef\xbb\xbf").startswith(b"{") and content.rstrip().endswith(
        b"}"
    )


def _reader_for(schema_id: int, schema: RegisteredSchema) -> _AsJson:
    if schema.schema_type == "JSON":
        return bytes
    if schema.schema_type != "AVRO":
        kind = "Protobuf" if schema.schema_type == "PROTOBUF" else "of an unknown type"
        return _refusing(f"The schema {schema_id} is {kind}, which is not read; send Avro or JSON")
    from domain.formats.avro import AvroReader

    try:
        return AvroReader(schema.text, schema.references, MAX_EVENT_BYTES).as_json
    except InvalidInput as error:
        return _refusing(f"The schema {schema_id} cannot be used: {error}")


def _refusing(message: str) -> _AsJson:
    def refuse(_: bytes) -> bytes:
        raise InvalidInput(message)

    return refuse
