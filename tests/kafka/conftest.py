"""These tests run on Apache Kafka, through `make test-kafka`."""

import pytest

from harness.apache_kafka import SESSION_TIMEOUT_MS
from tests.support.kafka import DamagingRelay


@pytest.fixture(scope="session")
def kafka_server(apache_broker):
    return {"bootstrapServers": apache_broker.address(), "sessionTimeoutMs": SESSION_TIMEOUT_MS}


@pytest.fixture
async def relay(apache_broker, stack):
    """A gateway whose `bootstrapServers` is `relay.address` reaches the broker only through it."""
    relay = DamagingRelay.to_port(int(apache_broker.address("RELAYED").rpartition(":")[2]))
    relay.port = apache_broker.relay_port
    return await stack.enter_async_context(relay)
