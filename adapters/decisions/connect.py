"""Opening Kafka clients, and reading their records."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any, TypeVar

from aiokafka import ConsumerRecord
from aiokafka.errors import KafkaError

from adapters.decisions.tokens import KafkaTokens
from adapters.tls import client_context
from domain.concurrency.background import cancel_and_wait
from domain.decisions.kafka_settings import KafkaSettings
from domain.decisions.models import Incoming, correlation_headers
from domain.errors import Unavailable

Client = TypeVar("Client", bound=Any)

_CLOSE_SECONDS = 5
# Azure Event Hubs drops a connection that has been idle for 240 seconds, so ours close sooner.
_MAX_IDLE_MS = 180_000


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    protocol = "SSL" if settings.tls else "PLAINTEXT"
    options: dict[str, Any] = {
        "bootstrap_servers": (settings.bootstrap_servers or "").replace(" ", "").split(","),
        "client_id": "crossdock",
        "retry_backoff_ms": 250,
        # This is how soon a new topic or partition is noticed.
        "metadata_max_age_ms": 10_000,
        "connections_max_idle_ms": _MAX_IDLE_MS,
        "security_protocol": f"SASL_{protocol}" if settings.sasl else protocol,
        "ssl_context": _tls_context(settings),
    }
    if sasl := settings.sasl:
        options["sasl_mechanism"] = sasl.mechanism
        if sasl.oauth2:
            options["sasl_oauth_token_provider"] = KafkaTokens(sasl.oauth2, _tls_context(settings))
        elif sasl.password is not None:
            options["sasl_plain_username"] = sasl.username
            options["sasl_plain_password"] = sasl.password.get_secret_value()
    return options


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    if not (tls := settings.tls):
        return None
    password = tls.key_password.get_secret_value() if tls.key_password else ""
    return client_context(tls, "kafka.tls", password)


@contextmanager
def kafka_errors(doing: str) -> Iterator[None]:
    """Turn the block's Kafka and network errors into Unavailable, saying what it was `doing`."""
    try:
        yield
    except (KafkaError, OSError) as error:
        raise Unavailable(f"Kafka failed while {doing} ({type(error).__name__})") from None


@asynccontextmanager
async def started(client: Client) -> AsyncIterator[Client]:
    """Unlike aiokafka's own `async with`, this also closes a client that failed to start."""
    try:
        with kafka_errors("connecting"):
            await client.start()
        yield client
    finally:
        # If the broker is gone, closing would wait for ever, so it gets a time limit.
        closing = asyncio.ensure_future(
            client.stop() if hasattr(client, "stop") else client.close()
        )
        await asyncio.wait([closing], timeout=_CLOSE_SECONDS)
        await cancel_and_wait([closing])


def incoming_of(record: ConsumerRecord) -> Incoming | None:
    """The record's event, or None for a tombstone."""
    if record.value is None:
        return None
    if not record.headers:
        return Incoming(record.value, None, None, record.key)
    headers = {
        name.lower(): value.decode(errors="replace") for name, value in record.headers if value
    }
    return Incoming(record.value, *correlation_headers(headers), record.key)
