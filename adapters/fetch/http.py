"""CDS, CRO and EXPERIMENT: a GET of JSON from a configured address."""

import codecs
from typing import Any
from urllib.parse import quote

import aiohttp
import msgspec
from yarl import URL

from domain.fetch.models import Source, value_type
from domain.fetch.settings import HttpProviderSettings
from domain.providers.base import ProviderBase
from domain.providers.errors import ProviderResponseFormatError, error_for_status
from domain.providers.models import ProviderExecutionContext, ProviderReply
from domain.providers.runtime import ProviderRuntime

MAX_RESPONSE_BYTES = 1024 * 1024


class HttpProvider(ProviderBase):
    def __init__(
        self,
        runtime: ProviderRuntime,
        source: Source,
        settings: HttpProviderSettings,
        traces: list[aiohttp.TraceConfig],
    ) -> None:
        self.provider_name = source.lower()
        self.capability = "experiment_data" if source is Source.EXPERIMENT else "customer_data"
        super().__init__(runtime, settings)
        self._template = quote(settings.url.get_secret_value(), safe="{}%/:?#[]@!$&'()*+,;=")
        self._decode = msgspec.json.Decoder(value_type(source)).decode
        headers = {name: value.get_secret_value() for name, value in settings.headers.items()}
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),  # the bulkhead is the limit
            cookie_jar=aiohttp.DummyCookieJar(),  # a cookie would pass between tenants
            headers={"Accept": "application/json", **headers},
            timeout=aiohttp.ClientTimeout(),  # ProviderBase keeps the time
            trace_configs=traces,
        )
        # aiohttp repeats a GET on a dropped connection, unseen by the quota and the telemetry.
        # It has no public switch for that; a test fails if this one stops working.
        self._session._retry_connection = False

    async def close(self) -> None:
        await self._session.close()

    async def _execute_impl(
        self,
        *,
        tenant_id: str,
        campaign_id: str | None,
        operation: str,
        payload: dict[str, Any],
        context: ProviderExecutionContext,
    ) -> dict[str, Any]:
        experiment_id = payload["experimentId"]
        address = self._template.format(
            accountId=payload["accountId"],
            experimentId=experiment_id and quote(experiment_id, safe=""),
        )
        async with self._session.get(
            URL(address, encoded=True),
            headers={"ce-id": context.correlation_id},
            allow_redirects=False,
        ) as response:
            status = response.status
            if not 200 <= status < 300:
                raise error_for_status(status, response.headers.get("Retry-After"))
            body = await _read_bounded(response)
        try:
            value = self._decode(body.removeprefix(codecs.BOM_UTF8))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            message = "its response was not the expected JSON"
            raise ProviderResponseFormatError(message, http_status=status) from None
        return ProviderReply(msgspec.structs.asdict(value), status)


async def _read_bounded(response: aiohttp.ClientResponse) -> bytearray:
    body = bytearray()
    while not response.content.at_eof():
        body += await response.content.readany()
        if len(body) > MAX_RESPONSE_BYTES:
            message = "its response was larger than 1 MB"
            raise ProviderResponseFormatError(message, http_status=response.status)
    return body
