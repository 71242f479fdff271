"""A client for Confluent's schema registry API, which other registries serve too."""

import asyncio
from typing import TypeVar
from urllib.parse import quote

import httpx
import msgspec

from adapters.tls import client_context
from domain.decisions.registered_schemas import RegisteredSchema
from domain.decisions.settings import SchemaRegistrySettings
from domain.errors import SetupError, Unavailable

T = TypeVar("T")

_REQUEST_SECONDS = 10
_MAX_REFERENCES = 500
_SCHEMA_NOT_FOUND = 40403


class _Reference(msgspec.Struct, frozen=True):
    subject: str
    version: int


class _Schema(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str | None = None
    references: list[_Reference] | None = None


class _Problem(msgspec.Struct):
    error_code: int


class HttpSchemaRegistry:
    """The SchemaRegistry. It is asked so seldom that it keeps no connection."""

    def __init__(self, settings: SchemaRegistrySettings) -> None:
        self._settings = settings
        self._tls = settings.tls and client_context(settings.tls, "kafka.schemaRegistry.tls")

    async def schema(self, schema_id: int) -> RegisteredSchema | None:
        async with self._client() as client:
            response = await _get(client, f"schemas/ids/{schema_id}")
            # Any other 404 may come from a proxy or a wrong URL, and says nothing of the event.
            if response.status_code == 404 and _error_code(response) == _SCHEMA_NOT_FOUND:
                return None
            found = _answer(response, _Schema)
            schema_type = found.schema_type or "AVRO"
            texts: list[str] = []
            if schema_type == "AVRO":
                await _add_references(client, found, seen=set(), texts=texts)
        return RegisteredSchema(schema_type, found.schema, texts)

    async def check(self) -> str:
        try:
            # No schema has this id, so a registry that works says just that.
            await self.schema(2**31 - 1)
        except Unavailable as error:
            raise SetupError(f"{error}.") from None
        return "The registry answers."

    def _client(self) -> httpx.AsyncClient:
        settings = self._settings
        password = settings.password.get_secret_value() if settings.password else ""
        return httpx.AsyncClient(
            base_url=settings.url,
            auth=(settings.username, password) if settings.username else None,
            verify=self._tls or True,
            timeout=None,
            trust_env=httpx.URL(settings.url).host not in ("127.0.0.1", "localhost", "::1"),
        )


async def _add_references(
    client: httpx.AsyncClient, schema: _Schema, seen: set[_Reference], texts: list[str]
) -> None:
    for reference in schema.references or ():
        if reference in seen or len(seen) >= _MAX_REFERENCES:
            continue
        seen.add(reference)
        # A version that has been deleted is still needed for the events that were written with it.
        subject = quote(reference.subject, safe="")
        path = f"subjects/{subject}/versions/{reference.version}?deleted=true"
        referenced = _answer(await _get(client, path), _Schema)
        await _add_references(client, referenced, seen, texts)
        if referenced.schema not in texts:
            texts.append(referenced.schema)


async def _get(client: httpx.AsyncClient, path: str) -> httpx.Response:
    try:
        async with asyncio.timeout(_REQUEST_SECONDS):
            return await client.get(path)
    except (httpx.HTTPError, OSError) as error:
        is_untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        cause = "its certificate is not trusted" if is_untrusted else type(error).__name__
        raise Unavailable(
            f"The schema registry cannot be reached ({cause}). Check kafka.schemaRegistry"
        ) from None


def _error_code(response: httpx.Response) -> int | None:
    try:
        return msgspec.json.decode(response.content, type=_Problem).error_code
    except ValueError:
        return None


def _answer(response: httpx.Response, expected: type[T]) -> T:
    status = response.status_code
    if status in (401, 403):
        raise Unavailable(
            f"The schema registry refused our login ({status}). "
            "Check kafka.schemaRegistry.username and password"
        )
    try:
        return msgspec.json.decode(response.raise_for_status().content, type=expected)
    except (httpx.HTTPStatusError, ValueError):
        raise Unavailable(
            f"The schema registry answered {status}, with no schema. Check kafka.schemaRegistry.url"
        ) from None
